/** One test in a runner's report, or a file that could not be loaded. */
export interface Case {
  /** Empty for the file as a whole. */
  name: string;
  state: 'passed' | 'failed' | 'skipped';
  /** The file itself has asked for the skip. Otherwise the runner may have stopped at another file's failure. */
  isOwnSkip?: boolean;
  /** The file, where the format says for certain which it is. */
  file?: string;
  /** Otherwise what may name it, the likeliest first. */
  hints?: string[];
  /** Of a failure. Its stack trace may be all that names the file. */
  trace?: string;
}
