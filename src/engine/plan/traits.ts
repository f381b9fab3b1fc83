/** How the turns and batches of the lines above the first `group` differ from a named group's. */
export interface Traits {
  /** The group's `start` commands end before any other group begins, and its `stop` commands run last. */
  enclosesOthers: boolean;
  /** A failed `start` holds the group, and a reload runs new `start` lines. */
  startMustPass: boolean;
  /** The group's state is announced in `group` events. */
  announcesState: boolean;
  /** What a `watch` rule writes joins the batch, and the rules below a formatter wait for its second run. */
  chainsRules: boolean;
  /** A `watch` or `start` command is cancelled when a reload changes its line. */
  cancelsChangedLines: boolean;
}

export function traitsOf(groupName: string): Traits {
  const isNamed = groupName !== '';
  return {
    enclosesOthers: !isNamed,
    startMustPass: isNamed,
    announcesState: isNamed,
    chainsRules: isNamed,
    cancelsChangedLines: isNamed,
  };
}
