import { useState } from 'preact/hooks';
import { ApiError, type BodyOf, transport } from '../../api/index.js';
import { Doorway } from '../../shell/doorway.js';
import { account, sessionEnded } from '../../state/session.js';
import { Field, Form, Notice, type Values } from '../../ui/index.js';
import { CodeField } from '../account/code-field.js';
import { SingleSignOnButton } from './single-sign-on.js';

type Login = BodyOf<'logInBrowser'>;

/** Asks for the email and the password, and then for a code if the account has a second factor. */
export function Credentials({ onSignedIn }: { onSignedIn(password: string): Promise<void> }) {
  const [awaitingCode, setAwaitingCode] = useState<Login>();

  async function signIn(login: Login) {
    await transport.call('POST', '/v1/sessions/browser', { json: login });
    await onSignedIn(login.password);
    if (!account.value) throw new Error('This browser did not keep the session. Allow cookies for this site.');
  }

  async function sendPassword({ text }: Values) {
    const login = { email: text('email'), password: text('password') };
    try {
      await signIn(login);
    } catch (error) {
      if (!(error instanceof ApiError && error.code === 'totp_required')) throw error;
      setAwaitingCode(login);
    }
  }

  if (awaitingCode) {
    return (
      <Doorway key="code" title="Enter your code">
        <Form
          submit="Sign in"
          onSubmit={({ text }) => signIn({ ...awaitingCode, totp: text('code') })}
          onCancel={() => setAwaitingCode(undefined)}
        >
          <CodeField takesFocus />
        </Form>
      </Doorway>
    );
  }
  return (
    <Doorway title="Sign in">
      {sessionEnded.value && <Notice>Your session has ended. Sign in again to go on where you were.</Notice>}
      <Form submit="Sign in" onSubmit={sendPassword}>
        <Field label="Email" name="email" inputMode="email" autocomplete="username" autocapitalize="off" required />
        <Field label="Password" name="password" type="password" autocomplete="current-password" required />
      </Form>
      <SingleSignOnButton />
    </Doorway>
  );
}
