const MAX_BATCH = 256;

interface Call<In, Out> {
  input: In;
  resolve(output: Out): void;
  reject(error: unknown): void;
}

/**
 * Serves concurrent calls with one statement. A lone call is not delayed, and a call never joins a statement that has
 * already started, so it sees everything that committed before it.
 */
export function batched<In, Out>(run: (inputs: In[]) => Promise<Out[]>): (input: In) => Promise<Out> {
  const waiting: Call<In, Out>[] = [];
  let running = false;

  async function drain(): Promise<void> {
    while (waiting.length > 0) {
      const calls = waiting.splice(0, MAX_BATCH);
      try {
        const outputs = await run(calls.map((call) => call.input));
        for (const [position, call] of calls.entries()) call.resolve(outputs[position] as Out);
      } catch (error) {
        for (const call of calls) call.reject(error);
      }
    }
    running = false;
  }

  return (input) =>
    new Promise((resolve, reject) => {
      waiting.push({ input, resolve, reject });
      if (running) return;
      running = true;
      setImmediate(drain);
    });
}
