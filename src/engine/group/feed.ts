/** What a group may ask of the watcher. The changes themselves are pushed to the group. */
export interface Feed {
  /** Whether the event source reports every write, and not only that a file differs. */
  readonly seesWrites: boolean;
  /** Resolves when all that has happened so far has been observed, and so has its time. */
  drain(): Promise<void>;
  /**
   * Resolves when what has happened so far to the paths of concern has reached the groups. Files that are still being
   * written are waited for only with `open`, and the graph of imports unless `imports` is false. With `git` false,
   * a git that is at work but has changed none of those paths is not waited for.
   */
  flush(concerns?: (path: string) => boolean, open?: boolean, imports?: boolean, git?: boolean): Promise<void>;
  /** Watches every file that a group's tools may use. A file that has changed after `since` counts as saved. */
  watchAllFor(group: string, since: number): void;
  /** Whether a writer has the file open. The file will come again once it is closed. */
  isOpen(path: string): boolean;
  /** The files that the rules see, sorted. */
  files(): string[];
}
