import { type CommandRule, isServer, type Rule } from '../directives/rules.js';
import { renderCommand } from '../directives/templates/render.js';
import type { Project } from '../project/project.js';
import { Server, type ServerHost, type ServerJob } from './server.js';

/** One group's servers. */
export class Servers {
  all: readonly Server[] = [];
  /** The servers whose line has changed or gone. */
  #replaced: Server[] = [];

  constructor(readonly host: ServerHost) {}

  /** Whether a server is on its way up or down. */
  get areMoving(): boolean {
    return this.all.some(({ isStarting, isComingBack, state }) => isStarting || isComingBack || state === 'stopping');
  }

  get areReady(): boolean {
    return this.all.every(({ state }) => state === 'ready' || state === 'ended');
  }

  of(rule: Rule): Server | undefined {
    return this.all.find((server) => server.rule === rule);
  }

  /**
   * Makes a server for each of these rules. With `keep`, one that would be started the same way stays as it is.
   * The other old servers count as replaced, and stay up until `endReplaced`.
   */
  update(project: Project, rules: Rule[], keep: boolean): void {
    const old = new Set([...this.all, ...this.#replaced]);
    this.all = rules.filter(isServer).map((owner) => {
      const job = jobOf(project, owner);
      const kept = [...old].find(
        (server) => keep && !server.isRetired && restartKeyOf(server.job) === restartKeyOf(job),
      );
      if (kept && old.delete(kept)) kept.job = job;
      return kept ?? new Server(job, this.host);
    });
    this.#replaced = [...old];
  }

  /** Resolves with whether any server had been replaced. */
  async endReplaced(): Promise<boolean> {
    const replaced = this.#replaced;
    await Promise.all(replaced.map((server) => server.retire()));
    this.#replaced = this.#replaced.filter((server) => !replaced.includes(server));
    return replaced.length > 0;
  }

  /** A named group's servers stop from the last to the first, since each may use the servers above it. */
  async stop(): Promise<void> {
    const ending: Promise<unknown>[] = [this.endReplaced()];
    for (const server of this.all.toReversed()) {
      ending.push(server.retire());
      if (server.rule.group !== '') await ending.at(-1);
    }
    await Promise.all(ending);
  }
}

function jobOf(project: Project, owner: CommandRule): ServerJob {
  return { project, group: owner.group, owner, command: renderCommand(owner.command, () => ''), paths: [] };
}

/** A reload restarts a server if this has changed. */
function restartKeyOf({ project, owner, command }: ServerJob): string {
  const { signal, graceMs, dir, ready, input, group, busy, passed, failed } = owner;
  const env = project.groups.get(group)?.env.map(({ path }) => path);
  const options = [signal, graceMs, ready, input, busy, passed, failed];
  return JSON.stringify([project.shell, command.script, dir, env, project.portsFor(owner), options]);
}
