//! Whether the system has room for more memory.
//!
//! An allocation fails under `ulimit -v` and strict overcommit. Otherwise it succeeds, and Linux
//! later kills the process if the machine or its container has no page left. So both are asked.

#![allow(unsafe_code)]

use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The names by which one version of control groups tells of memory.
struct CgroupVersion {
    mount: &'static str,
    /// As /proc/self/cgroup lists it.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of memory.stat that count cached files, which the kernel can drop.
    cached: [&'static str; 2],
}

static VERSIONS: [CgroupVersion; 2] = [
    CgroupVersion {
        mount: "/sys/fs/cgroup",
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
    },
    CgroupVersion {
        mount: "/sys/fs/cgroup/memory",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
];

/// A control group that this process is in, at any level.
struct ControlGroup {
    folder: PathBuf,
    version: &'static CgroupVersion,
}

static GROUPS: LazyLock<Vec<ControlGroup>> = LazyLock::new(groups);

/// Whether the process, the machine and each control group have room for `bytes` more.
pub fn exists_for(bytes: usize) -> bool {
    can_allocate(bytes)
        && machine_room().is_none_or(|room| room >= bytes as u64)
        && GROUPS.iter().all(|group| group.has_room(bytes as u64).unwrap_or(true))
}

/// Allocates and frees a block, whose pages are never touched.
pub fn can_allocate(bytes: usize) -> bool {
    // SAFETY: frees what was just allocated, or a null.
    unsafe {
        let block = std::hint::black_box(libc::malloc(bytes));
        libc::free(block);
        !block.is_null()
    }
}

fn machine_room() -> Option<u64> {
    let text = read_to_string("/proc/meminfo").ok()?;
    let kilobytes = field(&text, "MemAvailable:")? + field(&text, "SwapFree:")?;
    Some(kilobytes * 1024)
}

fn groups() -> Vec<ControlGroup> {
    let mut groups = Vec::new();
    for line in read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let lists =
            |version: &&CgroupVersion| controllers.split(',').any(|c| c == version.controller);
        let Some(version) = VERSIONS.iter().find(lists) else { continue };
        // A container sees its own group at the mount, whatever the path says.
        for level in Path::new(path.trim_start_matches('/')).ancestors() {
            let folder = Path::new(version.mount).join(level);
            if folder.join(version.limit).exists() {
                groups.push(ControlGroup { folder, version });
            }
        }
    }
    groups
}

impl ControlGroup {
    /// None if the group has no limit.
    fn has_room(&self, bytes: u64) -> Option<bool> {
        let limit = self.number(self.version.limit)?;
        let wanted = self.number(self.version.usage)?.saturating_add(bytes);
        if wanted <= limit {
            return Some(true);
        }
        let stat = read_to_string(self.folder.join("memory.stat")).ok()?;
        let cached: u64 = self.version.cached.iter().filter_map(|name| field(&stat, name)).sum();
        Some(wanted.saturating_sub(cached) <= limit)
    }

    fn number(&self, file: &str) -> Option<u64> {
        read_to_string(self.folder.join(file)).ok()?.trim().parse().ok()
    }
}

/// The number after `name`, on the line that starts with it.
fn field(text: &str, name: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))?;
    rest.split_whitespace().next()?.parse().ok()
}
