import { resolve } from '../base/paths.js';
import type { CommandRule } from '../directives/rules.js';
import type { Job } from '../exec/job.js';
import type { Child } from '../process/child.js';
import { expandScripts } from '../project/scripts.js';
import { Rounds } from '../rounds/rounds.js';

/** Follows the rounds of whatever watching tool a job's process turns out to run. Give it the process's output. */
export function roundsOf(job: Job & { owner: CommandRule }, tree: Child, onChange: () => void): Rounds {
  const { owner, project, command } = job;
  const cwd = resolve(project.cwd, owner.dir);
  // The tests of a `watch` rule may start a server of their own, which must not make the rule a resident step.
  const provesServers = owner.directive === 'serve';
  return new Rounds({ command: expandScripts(command.text, cwd), cwd, texts: owner, provesServers, tree, onChange });
}
