/** What a group may ask of the stages before it. The changes themselves are pushed to its inbox. */
export interface Feed {
  /** Resolves when all that has happened so far has been given its time. */
  drain(): Promise<void>;
  /**
   * Resolves when what has happened so far to the paths of concern is in the inboxes.
   * Files that are still being written are waited for only with `open`, and the graph of imports unless `imports` is false.
   */
  flush(concerns?: (path: string) => boolean, open?: boolean, imports?: boolean): Promise<void>;
  /** Whether a writer has the file open. It will come again once it is closed. */
  isOpen(path: string): boolean;
  /** The files that the rules see, sorted. */
  files(): string[];
}
