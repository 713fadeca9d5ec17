import { Compass, Menu as MenuIcon } from 'lucide-preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useLoad } from '../hooks/use-load.js';
import { address, findRoute, navigate, type Route } from '../state/router.js';
import { can, me } from '../state/session.js';
import { closeDialogs, Dialogs } from '../ui/dialog.js';
import { Empty, IconButton, LinkButton, Loaded, Page } from '../ui/index.js';
import { Toasts } from '../ui/toast.js';
import { UploadTray } from '../views/files/uploads/tray.js';
import { Brand } from './brand.js';
import { loadRoutes } from './routes.js';
import { Sidebar } from './sidebar.js';

/** The frame around every view, for someone who is signed in. */
export function Workspace() {
  const routes = useLoad(loadRoutes, me().permissions);
  const main = useRef<HTMLElement>(null);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const { path } = address.value;

  useEffect(() => {
    setMenuOpen(false);
    main.current?.scrollTo(0, 0);
    // A new view is like a new page, so the keyboard starts at its top. A view may have taken the focus itself.
    if (!document.activeElement?.closest('main, search')) main.current?.focus();
    return closeDialogs;
  }, [path]);

  useEffect(() => {
    addEventListener('keydown', searchOnSlash);
    return () => removeEventListener('keydown', searchOnSlash);
  }, []);

  return (
    <div class={isMenuOpen ? 'workspace menu-open' : 'workspace'}>
      <header class="top-bar">
        <button type="button" class="button plain skip" onClick={() => main.current?.focus()}>
          Skip to the content
        </button>
        <Brand />
        <IconButton icon={MenuIcon} label="Menu" aria-expanded={isMenuOpen} onClick={() => setMenuOpen(!isMenuOpen)} />
      </header>
      <Sidebar routes={routes.data ?? []} onChosen={() => setMenuOpen(false)} />
      <main ref={main} tabIndex={-1}>
        <Loaded from={routes}>{(known) => <CurrentView routes={known} />}</Loaded>
      </main>
      <UploadTray />
      <Dialogs />
      <Toasts />
    </div>
  );
}

function searchOnSlash(event: KeyboardEvent): void {
  const isTyping = (event.target as Element).closest('input, textarea, select, dialog');
  if (event.key !== '/' || isTyping || !can('documents:read')) return;
  event.preventDefault();
  navigate('/search');
  document.querySelector<HTMLElement>('search input')?.focus();
}

function CurrentView({ routes }: { routes: Route[] }) {
  const { path, query } = address.value;
  const found = findRoute(routes, path);
  const home = routes.find((route) => route.nav)?.path;
  const goesHome = home !== undefined && (path === '/' || path === '/sign-in');

  useEffect(() => {
    if (goesHome) navigate(home, { replace: true });
  }, [goesHome, home]);

  if (found) return <found.route.view key={path} params={found.params} query={query} />;
  if (goesHome) return null;
  return (
    <Page title="Not found">
      <Empty icon={Compass} title="There is no such page" action={<LinkButton href="#/">Go to the start</LinkButton>}>
        The address may be mistyped, or your role may not include this page.
      </Empty>
    </Page>
  );
}
