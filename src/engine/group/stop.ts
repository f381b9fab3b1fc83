import type { Group } from './group.js';

/** Each group stops after the groups that name it, and the `stop` commands run in the reverse of the groups' order. */
export async function stopGroups(groups: Group[], beforeCommands: Promise<unknown>): Promise<void> {
  const stopped = new Map<Group, Promise<unknown>>();
  let last = beforeCommands;
  for (const group of groups.toReversed()) {
    const { name, rules, setup, tasks, traits, tools } = group;
    const isUser = ({ rules: { spec } }: Group) =>
      traits.enclosesOthers || spec.after.includes(name) || spec.needs.includes(name);
    const users = [...stopped].flatMap(([other, done]) => (isUser(other) ? done : []));
    const down = Promise.all([group.close(), Promise.all(users).then(() => rules.servers.stop())]).then(() =>
      tools.stop('all'),
    );
    last = Promise.all([down, last]).then(async () => {
      await tasks.idle();
      if (setup.began) await tasks.run(rules.project, 'stop');
    });
    stopped.set(group, last);
  }
  await last;
}
