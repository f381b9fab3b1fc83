/** What a source knows about why it names an entry. The tree looks at the disk to learn the rest. */
export type Hint =
  | 'created' // and still open, if it is a plain file
  | 'entry' // the name came, went or now means something else
  | 'writing'
  | 'written' // and closed
  | 'closed'
  | 'attrib'
  | 'accessed'
  | 'unknown';

/** Folders are absolute paths without links. */
export interface SourceListener {
  /** `isMovedIn` if a rename is known to have brought the name, which may have gone again since. */
  entry(folder: string, name: string, hint: Hint, isMovedIn?: boolean): void;
  moved(from: string, to: string): void;
  /** Anything in this one folder may have changed, or the folder itself. */
  folder(folder: string): void;
  /** Anything anywhere may have changed. */
  rescan(): Promise<void>;
  /** The source cannot go on. */
  failed(error: unknown): void;
}

export interface Wishes {
  readonly accessed: boolean;
  /** Whether the folders below are wanted too, which a source may then watch all at once. */
  isDeep(): boolean;
}

/** Says where to look. It watches single folders, and knows nothing of patterns, links or what a folder holds. */
export interface Source {
  readonly name: 'inotify' | 'chokidar' | 'poll';
  /** Whether it tells a write from other changes, and says when the writer closes the file. */
  readonly seesWrites: boolean;
  /** Watches the folder that is at this path now. Call it again if that may be another one. */
  watch(folder: string, wishes: Wishes): void;
  unwatch(folder: string): void;
  /** The same for a file that may be written under another name. Its hints come as those of its folder. */
  watchFile?(file: string, wishes: Wishes): void;
  unwatchFile?(file: string): void;
  /** Resolves once the watches are live. */
  live(): Promise<void>;
  /** Delivers all that has happened so far. */
  drain(): Promise<void>;
  close(): Promise<void>;
}
