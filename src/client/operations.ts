import type { Operations } from './generated.js';

/** The operations that have this part. */
type Having<Part extends string> = {
  [Id in keyof Operations]: Part extends keyof Operations[Id] ? Id : never;
}[keyof Operations];

/** Lets an optional field be given as `undefined`, which is then not sent. */
export type Input<Fields> = {
  [Name in keyof Fields]: Fields[Name] | (undefined extends Fields[Name] ? undefined : never);
};

/** `Base` with some fields of another type. */
export type With<Base, Changed> = Omit<Base, keyof Changed> & Changed;

export type BodyOf<Id extends Having<'body'>> = Input<Operations[Id]['body']>;
export type ResultOf<Id extends Having<'result'>> = Operations[Id]['result'];
export type ItemOf<Id extends Having<'result'>> = ResultOf<Id> extends { items: (infer Item)[] } ? Item : never;

/** Without the paging, which the client does itself. */
export type QueryOf<Id extends Having<'query'>> = Input<Omit<Operations[Id]['query'], 'limit' | 'cursor'>>;
