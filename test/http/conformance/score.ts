// Counts results as the suite's own site does. Its surrogate tests are not in this index.
import suites from 'http-cache-tests/tests/index.mjs';

const tests = suites.flatMap((suite) => suite.tests).filter((test) => !test.browser_only);
const byId = new Map(tests.map((test) => [test.id, test]));

/** A test passes only if those that it depends on do. */
function passes(id, results) {
  const dependencies = byId.get(id)?.depends_on ?? [];
  return results[id] === true && dependencies.every((other) => passes(other, results));
}

export function score(results, kind: 'required' | 'optimal') {
  const ids = tests.filter((test) => (test.kind ?? 'required') === kind).map((test) => test.id);
  const failures = ids.filter((id) => !passes(id, results));
  return { passed: ids.length - failures.length, of: ids.length, failures };
}
