//! The process that holds a claim, and whether it still runs.

use std::fmt;
use std::fs;

use rustix::io::Errno;
use rustix::process::{Pid, getpid, test_kill_process};
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Holder {
    host: String,
    /// With the host, what gives `pid` its meaning: the kernel's boot and the namespace of ids.
    system: Option<(String, String)>,
    pid: i32,
    /// In clock ticks since the boot. It tells the process from a later one with its id.
    started: Option<u64>,
}

impl Holder {
    pub fn this_process() -> Self {
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
        let namespace = fs::read_link("/proc/self/ns/pid").ok();
        let system = boot.zip(namespace).map(|(boot, ids)| (boot.trim().into(), ids.display().to_string()));
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let pid = getpid().as_raw_nonzero().get();
        Self { host, system, pid, started: state_and_start(pid).map(|(_, start)| start) }
    }

    /// `None` if that cannot be seen from here, as on another host.
    pub fn is_running(&self) -> Option<bool> {
        let own = Self::this_process();
        if self.system.is_none() || (&self.host, &self.system) != (&own.host, &own.system) {
            return None;
        }
        // Unlike /proc, this does not hide the processes of other users.
        if test_kill_process(Pid::from_raw(self.pid.max(0))?) == Err(Errno::SRCH) {
            return Some(false);
        }
        let (state, started) = state_and_start(self.pid)?;
        Some(started == self.started? && !matches!(state, 'Z' | 'X'))
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {} on {}", self.pid, self.host)
    }
}

/// The fields 3 and 22 of `/proc/<pid>/stat`. The second is a name, which may hold any character.
fn state_and_start(pid: i32) -> Option<(char, u64)> {
    let line = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = line.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.chars().next()?, fields.nth(18)?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_is_known_by_its_host_its_id_and_its_start() {
        let own = Holder::this_process;
        assert_eq!(own().is_running(), Some(true));
        assert_eq!(Holder { started: own().started.map(|tick| tick + 1), ..own() }.is_running(), Some(false));
        assert_eq!(Holder { pid: i32::MAX, ..own() }.is_running(), Some(false));
        assert_eq!(Holder { host: "another".into(), ..own() }.is_running(), None);
    }
}
