# A copy of this file is the `sitecustomize` of each Python process of a command with `imports`. It notes the project's
# files that the process uses, beside that copy, in the format that imports/learned/trace.ts describes.
import os
import sys
import time


def start(top, here):
    standard = os.path.dirname(os.__file__) + os.sep
    installed = [name.join([os.sep] * 2) for name in ('site-packages', 'dist-packages', '__pycache__', '.git')]
    # These look through folders and read sources for their own ends.
    tools = ('zipimport', 'linecache', 'unittest.loader', '_pytest', 'coverage', 'werkzeug._reloader', 'django.utils.autoreload')
    # So do these, but they also read a package's data for it.
    loaders = ('importlib', '_frozen_importlib', 'pkg_resources')
    senders = ('werkzeug.utils', 'django.views.static', 'starlette.responses', 'http.server')
    noted = set()
    first_child_at = [float('inf')]
    # A test may replace these with mocks.
    open_file, write, close, stat, now = os.open, os.write, os.close, os.stat, time.time
    absolute, pid = os.path.abspath, os.getpid

    def own(target):
        # Most calls are for Python's own modules, and are turned away before any slow work.
        if type(target) is str and (target.startswith(standard) or installed[0] in target or installed[1] in target):
            return None
        if not isinstance(target, (str, bytes, os.PathLike)):
            return None
        path = absolute(os.fsdecode(target))
        folder = path + os.sep
        is_own = folder.startswith(top) and not folder.startswith((standard, here))
        return path if is_own and not any(name in folder for name in installed) else None

    def note(letter, path, caller=''):
        record = '\0'.join([letter, path or '', caller, ''])
        if path and record not in noted:
            noted.add(record)
            fd = open_file('%s%s%d.log' % (here, os.sep, pid()), os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
            try:
                write(fd, os.fsencode(record))
            finally:
                close(fd)

    def callers():
        frame = sys._getframe()
        while frame:
            file = frame.f_code.co_filename
            is_standard = file[:1] == '<' or file.startswith(here) or (file.startswith(standard) and installed[0] not in file)
            yield frame.f_globals.get('__name__') or '', '' if is_standard else file
            frame = frame.f_back

    def run(path):
        note('c', path, next(filter(None, (own(file) for _, file in callers() if file)), ''))

    def use(letter, path):
        name, file = next((one for one in callers() if one[1] or one[0].startswith(tools + loaders + senders)), ('', ''))
        if name.endswith(('_bootstrap_external', 'importlib_external')) and path.endswith('.py'):
            # A module that does not compile is read, and never run.
            run(path)
        elif name in senders:
            note('s', path)
        elif file and own(file):
            note(letter, path, own(file))
        elif not name.startswith(tools + loaders if letter == 'l' else tools) and not path.endswith('.py'):
            # A package may keep what it has read for its next caller, so none is named.
            note(letter, path)

    def on_open(target, _mode, flags):
        path = own(target)
        if path and flags & (os.O_WRONLY | os.O_RDWR):
            note('w', path)
        elif path:
            use('d', path)
            # A program that this one has started may have made the file.
            if first_child_at[0] < now() and stat(path).st_mtime >= first_child_at[0]:
                note('w', path)

    def on_list(target):
        path = own('.' if target is None else target)
        if path:
            use('l', path)

    def on_child(*args):
        # The file system's clock may lag by a tick.
        first_child_at[0] = min(first_child_at[0], now() - 0.01)
        # A copy of os.environ lacks what is hidden below.
        env = args[-1]
        if type(env) is dict and here not in env.get('PYTHONPATH', '') and all(type(key) is str for key in env):
            env['PYTHONPATH'] = os.pathsep.join(filter(None, [here, env.get('PYTHONPATH')]))

    handlers = {
        'exec': lambda code: code.co_filename[0] != '<' and own(code.co_filename) and run(own(code.co_filename)),
        'open': on_open,
        'os.listdir': on_list,
        'os.scandir': on_list,
        'os.rename': lambda _source, target, *_: note('w', own(target)),
        'os.system': on_child,
        'subprocess.Popen': on_child,
    }

    def hear(event, args):
        if event in handlers:
            try:
                handlers[event](*args)
            except Exception:
                pass

    def on_request(name, package, level):
        module = sys.modules.get(importlib._resolve_name(name, package, level) if level else name)
        path = module and own(vars(module).get('__file__'))
        if path:
            run(path)

    def on_absent(name, folders):
        for folder in sys.path if folders is None else folders:
            stem = own(os.path.join(folder, name.rpartition('.')[2]))
            if stem:
                run(stem + '.py')
                run(os.path.join(stem, '__init__.py'))

    def find_and_hear(name, path, target=None):
        spec = find(name, path, target)
        if spec is None:
            hear('absent', (name, path))
        return spec

    def check_and_hear(*args):
        check(*args)
        hear('request', args)

    if hasattr(sys, 'addaudithook'):
        sys.addaudithook(hear)
        # No event tells of `import_module` for a module that is loaded already, but it calls this function first.
        importlib = sys.modules['_frozen_importlib']
        check = getattr(importlib, '_sanity_check', None)
        if check:
            handlers['request'] = on_request
            importlib._sanity_check = check_and_hear
            note('k', top)
        # Nor does one tell of a module that is sought in vain, as Django seeks each app's models.py, and may yet come.
        find = getattr(importlib, '_find_spec', None)
        handlers['absent'] = on_absent
        for module in (importlib, sys.modules.get('importlib.util')):
            if find and module:
                module._find_spec = find_and_hear

    # Children inherit the process's real environment, so only Python's view of it is put back.
    given = os.environ.get('PYTHONPATH', '')
    rest = [folder for folder in given.split(os.pathsep) if os.path.normpath(folder) != here]
    if rest:
        os.environ['PYTHONPATH'] = os.pathsep.join(rest)
    else:
        os.environ.pop('PYTHONPATH', None)
    os.putenv('PYTHONPATH', given)
    sys.path[:] = [folder for folder in sys.path if os.path.normpath(folder) != here]

    # This module has taken the place of the system's or the project's own, which still has to run.
    ours = sys.modules.pop('sitecustomize')
    try:
        __import__('sitecustomize')
    except ImportError as error:
        if error.name != 'sitecustomize':
            raise
    finally:
        sys.modules.setdefault('sitecustomize', ours)


if sys.version_info[0] >= 3:
    # The copy has the folder whose files count in place of this text.
    start("SPOTTER_TOP", os.path.dirname(os.path.abspath(__file__)))
