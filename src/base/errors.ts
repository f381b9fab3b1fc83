/** A fault that the user can mend. Its message says what is wrong and what to do, and is shown without a stack. */
export class SpotterError extends Error {
  override name = 'SpotterError';
  /** The fault goes away without an edit, once a folder or a program is there. */
  declare awaitsDisk?: boolean;
}

/** A bad flag or option value. */
export class UsageError extends SpotterError {}

export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    // A plugin can throw anything, such as an object without a prototype.
    return 'a value that has no text';
  }
}

/** The system's name for an error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}
