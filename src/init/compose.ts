import { convert } from './convert.js';
import { paragraphsOf } from './document.js';
import { comment } from './lines.js';
import { Manifest } from './manifest.js';
import { Unconvertible } from './rule.js';
import { namesOf } from './selection.js';
import { starterFor } from './starter.js';
import { readScript, watcherIn } from './steps.js';

export interface Composition {
  text: string;
  /** The names of the converted rules. */
  names: string[];
  /** How many things became only a comment. */
  refusals: number;
  /** The kind of project, if the text is a starter. */
  starter?: string;
}

/** A directive file for the project in a folder. Writes nothing. */
export function compose(cwd: string): Composition {
  const manifest = new Manifest(cwd);
  const sections = convert(manifest);
  const names = namesOf(sections);
  const starter = names.length === 0 ? starterFor(manifest, (script) => isSafe(script, manifest)) : undefined;
  const paragraphs = [
    starter?.lines ?? [comment('"spotter" runs these rules; "spotter --only NAME" runs those of one script.')],
    manifest.faults.map((fault) => comment(`Not converted: ${fault}.`)),
    ...paragraphsOf(sections, cwd),
  ];
  return {
    text: paragraphs.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n'),
    names,
    refusals: manifest.faults.length + sections.flatMap(({ refusals }) => refusals).length,
    starter: starter?.kind,
  };
}

function isSafe(script: string, { scripts }: Manifest): boolean {
  try {
    return !watcherIn(readScript(`npm run ${script}`, scripts), scripts);
  } catch (error) {
    if (error instanceof Unconvertible) return false;
    throw error;
  }
}
