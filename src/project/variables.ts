import { type Diagnostic, Problem } from '../directives/diagnostic.js';
import { proxyMistake } from '../directives/proxy-mistakes.js';
import type { Rule } from '../directives/rules.js';
import { readPort, readReadiness, VARIABLE } from '../directives/values.js';

/** Gives a rule the `ready` and `proxy` that its options with variables come to. Returns what is wrong with them. */
export function resolveVariables(rule: Rule, env: NodeJS.ProcessEnv): Diagnostic[] {
  const unresolved = rule.unresolved ?? [];
  return unresolved.flatMap(({ name, text, place }, index): Diagnostic[] => {
    try {
      const value = text.replace(new RegExp(VARIABLE, 'g'), (_, plain, braced, fallback) => {
        const found = env[plain ?? braced] || fallback;
        if (found) return found;
        throw new Problem(`the variable ${plain ?? braced} is not set`, 'set it, or name a file that does in "env="');
      });
      Object.assign(rule, readWithoutShowing(name, value, text));
      const mistake = index === unresolved.length - 1 && proxyMistake(rule);
      if (mistake) throw mistake;
      return [];
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      return [{ severity: 'error', ...place, message: error.reason, remedy: error.remedy }];
    }
  });
}

/** No message shows a variable's value, which may be a secret. */
function readWithoutShowing(name: 'ready' | 'proxy', value: string, text: string): Pick<Rule, 'ready' | 'proxy'> {
  try {
    const ready = name === 'ready' ? readReadiness(value, false) : undefined;
    if (ready?.kind !== 'text') return ready ? { ready } : { proxy: readPort(value) };
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
  }
  const wanted = name === 'ready' ? 'a port or a URL' : 'a port';
  throw new Problem(`${text} is not ${wanted}`, 'check the variable, or quote a text that the server prints');
}
