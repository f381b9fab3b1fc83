import { ruleName } from './lines.js';
import { reach, type Section } from './rule.js';

const USUAL_SCRIPTS = ['dev', 'start', 'watch'];

/** What `--only` takes to run these sections' rules. */
export function namesOf(sections: Section[]): string[] {
  return [...new Set(sections.filter(({ rules }) => rules.length > 0).map(({ name }) => ruleName(name)))];
}

/** The sections that can run together. `dev` and `debug` are often one server twice, and would fight for its port. */
export function compatible(sections: Section[]): Section[] {
  const called = new Set(sections.flatMap(({ calls }) => calls));
  const rank = (section: Section) =>
    USUAL_SCRIPTS.includes(section.name) ? USUAL_SCRIPTS.indexOf(section.name) : called.has(section) ? 4 : 3;
  const chosen = new Set<Section>();
  const jobs = new Set<string>();
  for (const section of sections.toSorted((a, b) => rank(a) - rank(b))) {
    const fresh = reach(section).filter((one) => !chosen.has(one));
    const theirs = fresh.flatMap(({ rules }) => rules.map(({ job }) => job));
    if (theirs.some((job) => jobs.has(job))) continue;
    for (const one of fresh) chosen.add(one);
    for (const job of theirs) jobs.add(job);
  }
  return sections.filter((section) => chosen.has(section));
}
