import { resolve } from '../base/paths.js';
import { makeBuildStep } from '../directives/link.js';
import type { Rule } from '../directives/rules.js';
import { isFixed } from '../directives/templates/template.js';
import { namesTool } from '../rounds/tools.js';
import { expandScripts } from './scripts.js';

/** Finds the rules whose command starts a tool that watches by itself. Such a `watch` rule is a build step. */
export function markWatchers(rules: Rule[], cwd: string): void {
  for (const rule of rules) {
    if (rule.directive !== 'serve' && !(rule.directive === 'watch' && isFixed(rule.command))) continue;
    const hasTexts = Boolean(rule.busy || rule.passed);
    rule.startsWatcher = hasTexts || namesTool(expandScripts(rule.command.join(''), resolve(cwd, rule.dir)));
    if (rule.startsWatcher && rule.directive === 'watch' && !rule.interrupt) makeBuildStep(rule);
  }
}
