import type { Engine, Run } from "./engine.ts";

/** The same database inside one transaction, which is rolled back on closing. Even a migration leaves no trace. */
export async function rehearsalOn(engine: Engine): Promise<Engine> {
  const begun = Promise.withResolvers<Run>();
  const over = Promise.withResolvers<void>();
  const rolledBack = engine
    .changeSchema((run) => {
      begun.resolve(run);
      return over.promise;
    })
    .catch(begun.reject);
  const run = await begun.promise;
  return {
    dialect: engine.dialect,
    handleOn: engine.handleOn,
    binding: engine.binding,
    read: run,
    readFew: run,
    lookUp: run,
    transact: (work) => work(run),
    changeSchema: (work) => work(run),
    async close() {
      over.reject(new Error("The rehearsal is over"));
      await rolledBack;
      await engine.close();
    },
  };
}
