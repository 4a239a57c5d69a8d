//! Running a command on a pseudo-terminal, and reading its screen.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::ptr::null_mut;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// A command that takes longer has hung. `make demo` in a debug build takes a fraction of it.
const DEADLINE: Duration = Duration::from_secs(300);
const COLUMNS: u16 = 80;
const ERASE: &str = "\x1b[2K";

pub struct Terminal {
    child: Child,
    keyboard: File,
    output: Receiver<Vec<u8>>,
    received: Vec<u8>,
    deadline: Instant,
}

/// How a command ended, and all that it sent to the terminal.
pub struct Ended {
    pub status: ExitStatus,
    pub raw: String,
}

impl Terminal {
    /// Starts a command in the foreground of a terminal of the kind that `TERM` names.
    pub fn start(mut command: Command, kind: &str) -> Self {
        let mut size = libc::winsize { ws_row: 24, ws_col: COLUMNS, ws_xpixel: 0, ws_ypixel: 0 };
        let (mut ours, mut theirs) = (0, 0);
        // SAFETY: the descriptors are new and get one owner each. Between fork and exec, only
        // calls that are allowed there are made.
        let (keyboard, device) = unsafe {
            assert_eq!(
                libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &raw mut size),
                0
            );
            for end in [ours, theirs] {
                libc::fcntl(end, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(libc::STDIN_FILENO, libc::TIOCSCTTY as _, 0);
                // A shell has its background jobs, perhaps these tests, ignore Ctrl-C.
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
            (File::from_raw_fd(ours), File::from_raw_fd(theirs))
        };
        let copy = || device.try_clone().unwrap();
        command.env("TERM", kind).env_remove("MAKEFLAGS");
        let child = command.stdin(copy()).stdout(copy()).stderr(copy()).spawn().unwrap();
        let (mut screen, (sender, output)) = (keyboard.try_clone().unwrap(), channel());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = screen.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        Self { child, keyboard, output, received: Vec::new(), deadline: Instant::now() + DEADLINE }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.received).into_owned()
    }

    /// Returns `false` once no process has the terminal open.
    #[track_caller]
    fn receive(&mut self) -> bool {
        match self.output.recv_timeout(self.deadline.saturating_duration_since(Instant::now())) {
            Ok(bytes) => self.received.extend(bytes),
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => {
                // SAFETY: the child leads this group, and has not been waited for.
                unsafe { libc::kill(-(self.child.id() as i32), libc::SIGKILL) };
                panic!("the command hangs after:\n{}", self.text());
            }
        }
        true
    }

    /// Presses Ctrl-C as soon as this text has appeared.
    #[track_caller]
    pub fn interrupt_at(mut self, text: &str) -> Ended {
        while !self.text().contains(text) {
            assert!(self.receive(), "{text:?} never came:\n{}", self.text());
        }
        self.keyboard.write_all(b"\x03").unwrap();
        self.wait()
    }

    #[track_caller]
    pub fn wait(mut self) -> Ended {
        while self.receive() {}
        Ended { status: self.child.wait().unwrap(), raw: self.text() }
    }
}

impl Ended {
    /// The screen at the end, tall enough that nothing has scrolled away.
    fn emulated(&self) -> vt100::Parser {
        let mut terminal =
            vt100::Parser::new(1000.try_into().unwrap(), COLUMNS.try_into().unwrap(), 0);
        terminal.process(self.raw.as_bytes());
        terminal
    }

    /// The lines that are left on the screen. One that has wrapped is still one.
    pub fn screen(&self) -> Vec<String> {
        self.emulated().screen().contents().lines().map(|line| line.trim_end().to_owned()).collect()
    }

    /// The percentages that the bars with this label have shown.
    pub fn percentages(&self, label: &str) -> Vec<u32> {
        let bars = self.raw.split(['\r', '\n']).filter(|line| is_bar(line) && line.contains(label));
        bars.map(|bar| bar.split([']', '%']).nth(1).unwrap().trim().parse().unwrap()).collect()
    }

    pub fn drew_a_bar(&self) -> bool {
        self.raw.split(['\r', '\n']).any(is_bar)
    }

    /// No bar is left, none was wide enough to wrap, and the prompt would get a line of its own.
    #[track_caller]
    pub fn assert_clean(&self) {
        let screen = self.screen();
        assert!(!screen.iter().any(|line| is_bar(line)), "{screen:#?}");
        assert_eq!(self.emulated().screen().cursor_position().1, 0, "{screen:#?}");
        let drawn = self.raw.replace(ERASE, "").replace("^C", "");
        let mut bars = drawn.split(['\r', '\n']).filter(|line| is_bar(line));
        assert!(bars.all(|bar| bar.len() < COLUMNS.into()), "{drawn}");
    }
}

fn is_bar(line: &str) -> bool {
    line.contains("-] ") || line.contains("#] ")
}
