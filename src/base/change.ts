export const CHANGE_KINDS = ['added', 'modified', 'removed', 'renamed', 'attrib', 'accessed'] as const;

export type ChangeKind = (typeof CHANGE_KINDS)[number];

export interface Change {
  kind: ChangeKind;
  /** Relative to the working folder, with `/`. */
  path: string;
  /** The old path of a rename. */
  from?: string;
  /** Present when the path is a folder. */
  dir?: true;
}

/** A change on its way to the rules, with what the graph of imports knows of it. */
export interface MarkedChange extends Change {
  /** The files of rules with `imports` that import it, at any depth. */
  importers?: readonly string[];
  /** The rules have had the change itself already, and only its importers are news. */
  late?: true;
}

/** The change as seen by someone who asked for `kinds`: without `renamed`, a rename is a removal and an addition. */
export function splitRename(change: Change, kinds: ReadonlySet<ChangeKind>): Change[] {
  const { from, ...rest } = change;
  if (from === undefined || kinds.has('renamed')) return [change];
  return [
    { ...rest, kind: 'removed', path: from },
    { ...rest, kind: 'added' },
  ];
}

/** Whether a change of this kind leaves the file's content and name as they were. */
export function isMetadataOnly(kind: ChangeKind): boolean {
  return kind === 'attrib' || kind === 'accessed';
}

export function byPath(a: { path: string }, b: { path: string }): number {
  return a.path < b.path ? -1 : Number(a.path > b.path);
}

export function asModified(path: string): Change {
  return { kind: 'modified', path };
}

export function pathsOf(changes: Change[]): string[] {
  return changes.map(({ path }) => path);
}
