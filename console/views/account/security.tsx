import { api } from '../../api/index.js';
import { me, refreshAccount } from '../../state/session.js';
import { attempt, Button, Card, Dialog, FormDialog, openDialog, toast, useClose, type Values } from '../../ui/index.js';
import { CodeField } from './code-field.js';
import { EnrolSecondFactor } from './enrol-second-factor.js';
import { CurrentPassword, PasswordForm } from './password-form.js';

interface SecurityProps {
  /** A new password and a new second factor both end the person's other sessions. */
  onSessionsEnded(): void;
}

export function Security(props: SecurityProps) {
  const { issuer, totpEnabled } = me();
  if (issuer) {
    return (
      <Card
        title="Password and second factor"
        description="You use single sign-on, so you change both where your organisation keeps your account."
      />
    );
  }
  return (
    <div class="columns account-cards">
      <Card title="Password" description="Changing it signs you out everywhere else. Your API keys go on working.">
        <div class="row">
          <Button onClick={() => openDialog(<ChangePassword {...props} />)}>Change password</Button>
        </div>
      </Card>
      <Card
        title="Second factor"
        description={
          totpEnabled
            ? 'It is on. Signing in takes your password and a code from your phone.'
            : 'It is off. With a code from your phone, a stolen password is not enough.'
        }
      >
        <div class="row">
          <Button onClick={() => openDialog(totpEnabled ? <TurnOff /> : <SetUp {...props} />)}>
            {totpEnabled ? 'Turn off' : 'Set up'}
          </Button>
        </div>
      </Card>
    </div>
  );
}

function ChangePassword({ onSessionsEnded }: SecurityProps) {
  const close = useClose();
  function changed() {
    close();
    onSessionsEnded();
    toast('Your password is changed, and your other sessions have ended.');
  }
  return (
    <Dialog title="Change password">
      <PasswordForm onChanged={changed} onCancel={close} />
    </Dialog>
  );
}

function SetUp({ onSessionsEnded }: SecurityProps) {
  const close = useClose();
  function enrolled() {
    onSessionsEnded();
    attempt(refreshAccount);
  }
  return (
    <Dialog title="Set up a second factor">
      <EnrolSecondFactor onEnrolled={enrolled} onDone={close} />
    </Dialog>
  );
}

function TurnOff() {
  async function turnOff({ text }: Values) {
    await api.disableTotp(text('password'), text('code'));
    await refreshAccount();
    toast('Your second factor is off.');
  }
  return (
    <FormDialog title="Turn off the second factor" submit="Turn off" danger onSubmit={turnOff}>
      <p>Your password alone will then let anyone in. Your recovery codes stop working.</p>
      <CurrentPassword />
      <CodeField />
    </FormDialog>
  );
}
