import { useState } from 'preact/hooks';
import { addressOf } from '../../../api/index.js';
import { Loaded, Loading } from '../../../ui/index.js';
import { contentRoute } from '../actions/download.js';
import { type Entry, shownName } from '../entry.js';
import { useContent } from './content.js';
import { Unshown } from './unshown.js';

let looks = 0;

/** The browser fetches these by itself. It runs no script of an SVG that it shows as an image. */
export function MediaView({ entry, viewer }: { entry: Entry; viewer: 'image' | 'audio' | 'video' }) {
  const [state, setState] = useState<'loading' | 'shown' | 'failed'>('loading');
  // A page reuses an image that it has shown, even under no-store. Only a new address is checked and logged anew.
  const [look] = useState(() => ++looks);
  if (state === 'failed') return <WhyNot entry={entry} />;

  const source = { src: addressOf(contentRoute(entry), { look }), onError: () => setState('failed') };
  if (viewer !== 'image') {
    const Player = viewer;
    return <Player {...source} controls preload="metadata" aria-label={shownName(entry)} />;
  }
  return (
    <>
      {state === 'loading' && <Loading />}
      <img {...source} alt={shownName(entry)} hidden={state === 'loading'} onLoad={() => setState('shown')} />
    </>
  );
}

/** An element does not say why it failed. Asking for one byte tells the vault's refusal from an unknown format. */
function WhyNot({ entry }: { entry: Entry }) {
  return (
    <Loaded from={useContent(entry, 1)}>
      {() => <Unshown entry={entry} title="Your browser cannot show this file" />}
    </Loaded>
  );
}
