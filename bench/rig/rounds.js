/**
 * Measures each subject once a round, in a new order each time, so that all share the machine's drift.
 * One that fails drops out with no samples; one that has used up `budgetMs` keeps those that it has.
 */
export async function inRounds(subjects, { rounds, budgetMs = Infinity }, measure) {
  const results = subjects.map((subject) => ({ subject, samples: [], spentMs: 0, failure: undefined }));
  for (let round = 0; round < rounds; round++) {
    for (const result of shuffled(results)) {
      if (result.failure || result.spentMs > budgetMs) continue;
      const startedAt = performance.now();
      try {
        result.samples.push(await measure(result.subject, round));
      } catch (error) {
        Object.assign(result, { samples: [], failure: error.message });
      }
      result.spentMs += performance.now() - startedAt;
    }
  }
  return results;
}

/** Like `inRounds`, for scenarios in which the failure of one subject leaves nothing to compare. */
export async function inRoundsOrFail(subjects, limits, measure) {
  const results = await inRounds(subjects, limits, measure);
  const failed = results.find(({ failure }) => failure);
  if (failed) throw new Error(failed.failure);
  return results.map(({ samples }) => samples);
}

function shuffled(items) {
  const left = [...items];
  return items.map(() => left.splice(Math.floor(Math.random() * left.length), 1)[0]);
}
