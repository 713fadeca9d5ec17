// Compiles only while a value of each released type passes for today's, and the other way round.
import type * as Today from 'cryptguard/client';
import type * as Released from './released-types.js';

type Same<A extends B, B extends C, C = A> = [A, B];

export type Checks = [
  Same<Released.Page<string>, Today.Page<string>>,
  Same<Released.Jwks, Today.Jwks>,
  Same<Released.Session, Today.Session>,
  Same<Released.Document, Today.Document>,
  Same<Released.FileToSend, Today.FileToSend>,
  Same<Released.UploadOptions, Today.UploadOptions>,
  Same<Released.NewLink, Today.NewLink>,
  Same<Released.Link, Today.Link>,
  Same<Released.Department, Today.Department>,
  Same<Released.User, Today.User>,
  Same<Released.Me, Today.Me>,
  Same<Released.NewUser, Today.NewUser>,
  Same<Released.UserChanges, Today.UserChanges>,
  Same<Released.UserImport, Today.UserImport>,
  Same<Released.ApiKey, Today.ApiKey>,
  Same<Released.Entry, Today.Entry>,
  Same<Released.EntryFilter, Today.EntryFilter>,
  Same<Released.Trace, Today.Trace>,
];

export function releasedProgram(client: Today.Client, options: Today.ClientOptions, save: Today.SaveOptions) {
  const content: AsyncIterable<Buffer> = client.download('id');
  const answer: Promise<import('node:http').IncomingMessage> = client.transport.open('GET', '/v1/me');
  return [content, answer, options.agent, save.overwrite];
}
