import { transport } from '../../api/index.js';
import { Doorway } from '../../shell/doorway.js';
import { refreshAccount, sessionEnded } from '../../state/session.js';
import { Field, Form, Notice, type Values } from '../../ui/index.js';

/** Shown while nobody is signed in, and while `account.value.pending` names a step that must come first. */
export function SignIn() {
  async function signIn({ text }: Values) {
    await transport.call('POST', '/v1/sessions/browser', {
      json: { email: text('email'), password: text('password') },
    });
    await refreshAccount();
  }

  return (
    <Doorway title="Sign in">
      {sessionEnded.value && <Notice>Your session has ended. Sign in again to go on where you were.</Notice>}
      <Form submit="Sign in" onSubmit={signIn}>
        <Field label="Email" name="email" inputMode="email" autocomplete="username" autocapitalize="off" required />
        <Field label="Password" name="password" type="password" autocomplete="current-password" required />
      </Form>
    </Doorway>
  );
}
