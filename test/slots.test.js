import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Slots } from '../src/slots.js';

const settled = () => new Promise(setImmediate);

function ask(slots, count) {
  const asker = { count };
  const wait = (start) =>
    new Promise((resolve, reject) => {
      asker.leave = () => reject(new Error('left'));
      start(resolve);
    });
  slots.take(count, { wait }).then(
    (hold) => Object.assign(asker, { hold }),
    () => {},
  );
  return asker;
}

it('serves in order of arrival, and moves up when someone leaves the line', async () => {
  const slots = new Slots(10, 2, 'Full.');
  const [, large, small] = [ask(slots, 6), ask(slots, 6), ask(slots, 1)];
  await expect(slots.run(async () => {})).rejects.toMatchObject({ code: 'busy', message: 'Full.' });
  expect(small.hold).toBeUndefined();
  large.leave();
  await settled();
  expect(small.hold).toBeDefined();
});

it('never gives out too many slots and loses none, whoever comes and goes', async () => {
  const step = fc.tuple(fc.constantFrom('ask', 'ask', 'leave', 'pause'), fc.integer({ min: 1, max: 12 }));
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const slots = new Slots(10, 3, 'Full.');
      const askers = [];
      const leave = (asker) => {
        asker?.leave?.();
        asker?.hold?.release();
        delete asker?.hold;
      };
      for (const [action, number] of steps) {
        if (action === 'ask') askers.push(ask(slots, number));
        else if (action === 'leave') leave(askers[number % askers.length]);
        else await settled();
        const held = askers.filter(({ hold }) => hold).map(({ count }) => count);
        if (held.length > 1) expect(held.reduce((a, b) => a + b)).toBeLessThanOrEqual(10);
      }
      askers.forEach(leave);
      // Those whose turn came as they left learn of it a moment later.
      await settled();
      askers.forEach(leave);
      await settled();
      const last = ask(slots, 10);
      await settled();
      expect(last.hold).toBeDefined();
    }),
    { seed: 7 },
  );
});
