import { basename } from '../base/paths.js';
import type { Diagnostic } from './diagnostic.js';
import { asGroupName } from './group-head.js';
import { type DirectiveFile, isNamed, type Mention, type NamedBlock } from './rules.js';

/** A folder, and what its package.json says. */
export interface Package {
  /** Relative to the watched folder. */
  folder: string;
  name?: string;
  /** Packages by their name, or as `file:FOLDER`. Left out if there is no package.json that can be read. */
  dependencies?: string[];
  /** Why its package.json cannot be read. */
  fault?: string;
}

/** What `each` needs to know of the disk. */
export interface Packages {
  matching(glob: string): Package[];
  at(folder: string): Package;
}

/** The folders of a set's members. A glob after `!` leaves folders out. */
export function memberFolders(globs: Mention[], packages: Packages): string[] {
  const foldersOf = (negated: boolean) =>
    globs
      .filter(({ text }) => text.startsWith('!') === negated)
      .flatMap(({ text }) => packages.matching(text.replace(/^!/, '')).map(({ folder }) => folder));
  const excluded = new Set(foldersOf(true));
  return [...new Set(foldersOf(false))].filter((folder) => !excluded.has(folder));
}

export function memberName(folder: string): string {
  return asGroupName(basename(folder));
}

/**
 * Lets written-out groups take the places of members, and turns each mention of a set into mentions of members. The
 * set's own group has no rules, and needs all of them.
 */
export function resolveSets(files: DirectiveFile[], packages: Packages): Diagnostic[] {
  const blocks = files.flatMap((file) => file.blocks.filter(isNamed));
  const sets = new Map(blocks.flatMap((block) => (block.head.each ? [[block.head.name.text, block]] : [])));
  if (sets.size === 0) return [];
  const errors: Diagnostic[] = [];
  const written = blocks.filter(({ head }) => !head.set && !head.each);
  const members = new Map<string, NamedBlock>();
  for (const member of blocks.filter(({ head }) => head.set)) {
    const standIn = members.has(member.dir) ? undefined : standInFor(member, written);
    if (standIn) {
      standIn.head.set = member.head.set;
      for (const file of files) file.blocks = file.blocks.filter((block) => block !== member);
    }
    members.set(member.dir, standIn ?? member);
    const { fault } = packages.at(member.dir);
    const remedy = `mend it, or leave the folder out with !${member.dir}`;
    if (fault) errors.push({ severity: 'error', ...member.head.name.place, message: fault, remedy });
  }

  const dependenciesOf = dependencyFinder([...sets.values()], packages);
  const membersIn = (folders: Iterable<string>) => [...folders].flatMap((folder) => members.get(folder) ?? []);
  for (const block of [...new Set([...members.values(), ...written])]) {
    const { head, dir } = block;
    const namedSets = new Set([...head.after, ...head.needs].map(({ text }) => text).filter((name) => sets.has(name)));
    if (!head.set && namedSets.size === 0) continue;
    const used = membersIn(dependenciesOf(dir));
    const meant = dir === '' || !packages.at(dir).dependencies ? [...members.values()] : used;
    const expand = (mention: Mention) => {
      if (!sets.has(mention.text)) return mention;
      // A group beside a member, such as one for its tests, uses that member too.
      const some = [...new Set([...meant, ...membersIn([dir])])].filter((one) => one !== block);
      return some.filter((one) => one.head.set === mention.text).map((one) => mentionOf(one, mention));
    };
    const explicit = new Set([...head.after, ...head.needs].map(({ text }) => text));
    const implied = used.filter(({ head: { set = '', name } }) => !namedSets.has(set) && !explicit.has(name.text));
    head.after = head.after.flatMap(expand);
    head.needs = head.needs.flatMap(expand);
    if (head.set) head.needs.push(...implied.map((one) => ({ ...mentionOf(one, head.name), isDependency: true })));
  }

  for (const [name, { head }] of sets) {
    const own = [...members.values()].filter((member) => member.head.set === name);
    head.needs = own.filter((one) => head.optional || !one.head.optional).map((one) => mentionOf(one, head.name));
    const [glob] = head.each ?? [];
    if (!glob || memberFolders(head.each ?? [], packages).length > 0) continue;
    const remedy = 'name folders by their path from the current one, as in each=packages/*, or make one';
    errors.push({ severity: 'error', ...glob.place, message: `the set "${name}" has no member`, remedy });
  }
  return errors;
}

/** A group of the same folder that names the member, or other groups of it, stands beside the member instead. */
function standInFor({ dir, head: { name } }: NamedBlock, written: NamedBlock[]): NamedBlock | undefined {
  const local = written.filter((block) => block.dir === dir);
  return (
    local.find(({ head }) => head.name.text === name.text) ??
    local.find(({ head }) => ![...head.after, ...head.needs].some(({ text }) => text === name.text))
  );
}

function mentionOf({ head }: NamedBlock, { place }: Mention): Mention {
  return { text: head.name.text, place };
}

/**
 * Gives the folders that a package depends on, the direct ones first. The indirect ones count too: a library may pass
 * on another's code or types while its own output stays the same. Folders that a set leaves out are passed through.
 */
function dependencyFinder(sets: NamedBlock[], packages: Packages): (folder: string) => Set<string> {
  const globs = sets.flatMap(({ head }) => head.each ?? []);
  const known = globs.flatMap(({ text }) => packages.matching(text.replace(/^!/, '')));
  const folders = new Map(
    known.flatMap(({ folder, name }) => [name ?? [], `file:${folder}`].flat().map((key) => [key, folder])),
  );
  return (start) => {
    const found = new Set([start]);
    for (const folder of found) {
      for (const key of packages.at(folder).dependencies ?? []) found.add(folders.get(key) ?? start);
    }
    found.delete(start);
    return found;
  };
}
