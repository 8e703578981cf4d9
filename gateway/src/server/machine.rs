//! What Linux tells of memory. Other systems tell nothing.

use std::fs::read_to_string;

/// What a machine is taken to have if it does not tell.
const USUAL_MEMORY: u64 = 16_000_000_000;

/// The bytes of a line such as `MemTotal:  16 kB`.
fn field(file: &str, name: &str) -> Option<usize> {
    let text = read_to_string(file).ok()?;
    let kibibytes: usize = text.split_once(name)?.1.split_whitespace().next()?.parse().ok()?;
    kibibytes.checked_mul(1024)
}

/// The memory of the machine or, if that is less, of the container.
pub(super) fn memory() -> usize {
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let limits = limits.iter().filter_map(|file| read_to_string(file).ok()?.trim().parse().ok());
    limits
        .chain(field("/proc/meminfo", "MemTotal:"))
        .min()
        .unwrap_or(USUAL_MEMORY.try_into().unwrap_or(usize::MAX))
}

/// The resident memory of this process, apart from mapped files.
pub(super) fn own_memory() -> Option<usize> {
    field("/proc/self/status", "RssAnon:")
}
