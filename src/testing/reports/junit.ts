import type { Case } from './case.js';
import { KEPT_CHARACTERS, type XmlToken } from './xml.js';

type Attributes = Record<string, string | undefined>;

/** An element that is open, with what has been found in it so far. */
interface Element {
  name: string;
  attributes: Attributes;
  /** The name of the nearest `<testsuite>`, which may be the element itself. */
  suite: string | undefined;
  /** The names and files of all those, the nearest first. */
  suites: (string | undefined)[];
  failure?: Attributes;
  skipped?: Attributes;
  trace: string;
  hasFailureBelow?: boolean;
}

// Of the suites around a case. No runner names a file further out.
const MOST_HINTS = 100;

/** Throws unless the tokens are JUnit XML. Of cases that have not failed and tell the same, only one is returned. */
export function readJunit(tokens: Iterable<XmlToken>): Case[] {
  const open: Element[] = [];
  const failed: Case[] = [];
  const others = new Map<string, Case>();
  let [hasRoot, failing, counted] = [false, 0, -1];
  for (const token of tokens) {
    const current = open.at(-1);
    if (token.kind === 'open') {
      const { name, attributes } = token;
      hasRoot ||= name === 'testsuites' || name === 'testsuite';
      if (!hasRoot) break;
      if (current && isFailure(name)) current.failure ??= attributes;
      if (current && name === 'skipped') current.skipped = attributes;
      let { suite, suites = [] } = current ?? {};
      if (name === 'testsuite') {
        suite = attributes.name;
        suites = [attributes.file, attributes.filepath, suite, ...suites.slice(0, MOST_HINTS)];
      }
      open.push({ name, attributes, suite, suites, trace: '' });
    } else if (token.kind === 'close') {
      if (!current || open.pop()?.name !== token.name) throw new Error(`</${token.name}> closes nothing`);
      const isCase = current.name === 'testcase' || (current.name === 'testsuite' && current.failure);
      const one = isCase ? caseOf(current) : undefined;
      if (one?.state === 'failed') failed.push(one);
      else if (one) others.set([one.state, one.isOwnSkip, ...(one.hints ?? [])].join('\0'), one);
      if (one?.state !== 'failed' && !current.hasFailureBelow) continue;
      if (current.name !== 'testsuites') failing++;
      Object.assign(open.at(-1) ?? {}, { hasFailureBelow: true });
    } else if (token.kind === 'comment') {
      if (open.length === 1) counted = Number(/^ fail (\d+) $/.exec(token.text)?.[1] ?? counted);
    } else if (isFailure(current?.name)) {
      const owner = open.at(-2) as Element;
      owner.trace = (owner.trace + token.text).slice(-KEPT_CHARACTERS);
    }
  }
  if (!hasRoot || open.length > 0) throw new Error(hasRoot ? 'it breaks off' : 'it has no <testsuite>');
  // Only Node writes the count. It escapes quotes twice.
  if (counted >= 0) for (const one of failed) one.name = one.name.replaceAll('&quot;', '"');
  // Node shows a test with subtests as a suite, and its own failure only in the count.
  if (counted > failing) failed.push({ name: '', state: 'failed' });
  return [...failed, ...others.values()];
}

function caseOf({ attributes, suite, suites, failure, skipped, trace }: Element): Case {
  const { name = '', classname, file } = attributes;
  // A test has run all the same if pytest was told to expect its failure, or Node that it is still to do.
  const isExcused = skipped?.type === 'pytest.xfail' ? !failure : skipped?.type === 'todo' && failure;
  const hasFailed = failure && !(skipped && failure.type === 'testCodeFailure');
  const state = isExcused ? 'passed' : hasFailed ? 'failed' : skipped ? 'skipped' : 'passed';
  // Node names a file that has no tests of its own in place of a test.
  const ownName = state === 'failed' || /\.[cm]?[jt]sx?$/.test(name) ? name : undefined;
  return {
    // vitest and pytest name a file that could not be loaded in place of a test.
    name: name === classname || classname === '' ? '' : name,
    state,
    isOwnSkip: skipped?.type === 'pytest.skip' || skipped?.message === 'collection skipped',
    file: classname === suite ? classname : undefined,
    hints: [classname || name, file, ...suites, ownName].filter((hint) => hint !== undefined),
    trace,
  };
}

function isFailure(name: string | undefined): boolean {
  return name === 'failure' || name === 'error';
}
