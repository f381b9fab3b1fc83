const TRACEBACK = /^Traceback \(most recent call last\):/;
// How Node, Ruby, Java, Go, Rust and compilers begin an error.
const ERROR = /\b\w*(Error|Exception)( \[\w+\])?[:)]|(?<!\d )\b(error|fatal|panic|panicked)\b(:|\[| TS| at)|\bERROR\b/;
const FRAME = /^\s+(at|from|File|raise|throw) /;

/** The index of the line that says what went wrong, or -1: a compiler's first error, and the last one in a log. */
export function errorLineOf(lines: string[], isLog: boolean): number {
  const isError = (line: string) => ERROR.test(line.slice(0, 500)) && !FRAME.test(line);
  // Python ends a traceback with the exception, whose name may be anything.
  const traceback = lines.findLastIndex((line) => TRACEBACK.test(line));
  const raised = traceback < 0 ? -1 : lines.findIndex((line, index) => index > traceback && /^\S/.test(line));
  return Math.max(raised, isLog ? lines.findLastIndex(isError) : lines.findIndex(isError));
}
