import { Compiler } from './compiler.js';
import type { Diagnostic } from './diagnostic.js';
import { splitLines } from './lines.js';
import { linkGroups } from './link.js';
import type { DirectiveFile, NamedBlock } from './rules.js';
import { type Packages, resolveSets } from './sets.js';
import type { DirectiveName } from './syntax.js';

export interface Directive {
  directive: DirectiveName;
  options: string[];
  argument: string;
  /** What follows `->`; empty for `start`, `stop`, `ignore` and `group`. A server's command is always here. */
  value: string;
  line: number;
}

export interface ParseResult {
  directives: Directive[];
  /** If there are any, spotter would not start with this text. */
  errors: Diagnostic[];
  warnings: Diagnostic[];
}

export interface Compiled extends ParseResult {
  files: DirectiveFile[];
  /** Each after those that it names. */
  groups: NamedBlock[];
  /** Whatever is wrong may lie in the folders and package.json files of a set. */
  isUpToPackages: boolean;
}

/** Checks the text of a directive file. Never throws for what the text holds. */
export function parse(text: string, options: { file?: string } = {}): ParseResult {
  const { directives, errors, warnings } = compile([{ text, name: options.file ?? '.spotter' }], process.cwd());
  return { directives, errors, warnings };
}

/** Without `packages`, a set is checked as if it were one group. */
export function compile(
  texts: { text: string; name: string; command?: string }[],
  cwd: string,
  packages?: Packages,
): Compiled {
  const compilers = texts.map(
    ({ text, name }) => new Compiler(name, cwd, splitLines(text.replace(/^\ufeff/, '')), packages),
  );
  const files = compilers.map(({ file }) => file);
  for (const [index, { command }] of texts.entries()) {
    for (const rule of files[index]?.blocks[0]?.rules ?? []) if (command && 'command' in rule) rule.command = [command];
  }
  const ofSets = packages ? resolveSets(files, packages) : [];
  const { order, errors } = linkGroups(
    files.flatMap(({ blocks }) => blocks),
    packages !== undefined,
  );
  const rank = ({ file }: Diagnostic) => texts.findIndex(({ name }) => name === file);
  const all = [...compilers.flatMap((compiler) => compiler.diagnostics), ...ofSets, ...errors];
  // A set's lines are compiled once for each member.
  const diagnostics = [...new Map(all.map((one) => [JSON.stringify(one), one])).values()].sort(
    (a, b) => rank(a) - rank(b) || a.line - b.line || a.column - b.column,
  );
  return {
    files,
    groups: order,
    isUpToPackages: order.some(({ head }) => head.each) && compilers.every((one) => one.diagnostics.length === 0),
    directives: compilers.flatMap(({ statements }) =>
      statements.map(({ directive, options, argument, value, line }) => ({
        directive,
        options: options.map((option) => option.text),
        argument: argument.text,
        value: value.text,
        line: line.pieces[0].line,
      })),
    ),
    errors: diagnostics.filter(({ severity }) => severity === 'error'),
    warnings: diagnostics.filter(({ severity }) => severity === 'warning'),
  };
}
