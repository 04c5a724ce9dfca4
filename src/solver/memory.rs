//! Refusing a grid that does not fit, before any of it is allocated.

use std::path::Path;

use indicatif::BinaryBytes;
use rustix::process::{Resource, getrlimit};

use crate::case::{Case, TimeScheme};
use crate::grid::{Block, SIDE};
use crate::indicator::IndicatorKind;
use crate::parallel::{Reduction, Team};
use crate::{Error, Result};

/// The bytes that a rank may need for its block, unless more than a tenth of it is made of subcells.
pub(crate) fn memory_needed(case: &Case, block: &Block) -> u64 {
    // The state, the step's start, half a state for derived variables, and the moment limiter's
    // results if every cell is troubled. Rows are padded by up to three vectors of eight cells.
    let states =
        2.5 + f64::from(!case.scheme.has_subcells()) + f64::from(case.time.scheme == TimeScheme::Ssprk54);
    // A troubled cell's face values and inner fluxes take a little over three times its state. The half state
    // covers a tenth of the cells.
    let states =
        states + 3.3 * f64::from(case.scheme.has_subcells() && case.indicator.kind == IndicatorKind::All);
    // An equilibrium, the state in its units and two updates of it, and gravity at each point.
    let states =
        states + 4.0 * f64::from(case.has_equilibrium()) + 0.5 * f64::from(case.gravity.constant().is_none());
    // The positions that a source needs.
    let states = states
        + 2.0 * f64::from(case.source.as_ref().is_some_and(|it| it.depends_on_place()))
            / case.all_variables() as f64;
    // The areas of round geometry.
    let extras = usize::from(case.metric().is_round()) * (4 * case.scheme.degree + 5);
    let states = states + extras as f64 / case.values_per_cell() as f64;
    let cells = (block.cells[0] as f64 + 24.0) * (block.cells[1] + 2 * (case.grid.dimensions - 1)) as f64;
    // A patch also has its links, and two sets of those while the grid changes.
    let flags_and_details = if case.adapt.is_some() { 80.0 } else { 32.0 };
    (cells * (states * 8.0 * case.values_per_cell() as f64 + flags_and_details)) as u64
}

/// The bytes that a rank needs for its share of an adaptive grid's cells, about.
pub(crate) fn memory_of_patches(case: &Case, cells: usize, ranks: usize) -> u64 {
    // A band has rows of ghosts, and a quarter more for those between its runs and for growth.
    const WIDTH: usize = 128;
    let per_patch = SIDE.pow(case.grid.dimensions as u32);
    let rows = cells.div_ceil(ranks * WIDTH) as f64
        * 1.25
        * [1.0, (SIDE + 2) as f64 / SIDE as f64][case.grid.dimensions - 1];
    // At the start every rank lists all patches, and those that are split.
    let table = 32 * (cells / per_patch) as u64;
    memory_needed(case, &Block { start: [0; 2], cells: [WIDTH, rows as usize] }) + table
}

/// Whether this node can hold `bytes` of a case's grid.
pub(crate) fn check_memory(case: &Case, bytes: u64) -> Result<()> {
    check_limit(case, bytes, node_memory(), "on this node, which has")
}

/// Collective: whether each node has room for the blocks of its ranks.
pub(super) fn check_team_memory(case: &Case, team: &Team) -> Result<()> {
    let own = memory_needed(case, &team.block);
    let mut on_node = [own as f64];
    team.node().reduce(&mut on_node, Reduction::Sum);
    let per_process =
        check_limit(case, own, getrlimit(Resource::As).current, "on one rank, which `ulimit -v` limits to");
    team.comm.agree(check_memory(case, on_node[0] as u64).and(per_process))
}

/// Collective: whether there is room for the ranks that want fields on a larger block, beside what
/// they hold. The adaptive grid would then have `cells`.
pub(super) fn check_growth(case: &Case, team: &Team, block: Option<&Block>, cells: usize) -> Result<()> {
    let own = block.map_or(0, |block| memory_needed(case, block));
    let mut on_node = [own as f64];
    team.node().reduce(&mut on_node, Reduction::Sum);
    let pages = std::fs::read_to_string("/proc/self/statm")
        .ok()
        .and_then(|text| text.split(' ').next()?.parse::<u64>().ok());
    let left = getrlimit(Resource::As)
        .current
        .map(|limit| limit.saturating_sub(pages.unwrap_or(0) * rustix::param::page_size() as u64));
    let limits = [
        (on_node[0] as u64, node_memory(), "on one node, which has"),
        (own, left, "on one rank, where `ulimit -v` leaves"),
    ];
    let shortfall = limits
        .into_iter()
        .find_map(|(needed, limit, place)| Some((needed, limit.filter(|&limit| needed > limit)?, place)));
    team.comm.agree(shortfall.map_or(Ok(()), |(needed, limit, place)| {
        Err(Error::Input(format!(
            "the adaptive grid does not fit in memory: its {cells} cells need {} {place} {}; use more nodes, or a larger grid.adapt.tolerance",
            BinaryBytes(needed),
            BinaryBytes(limit)
        )))
    }))
}

fn check_limit(case: &Case, needed: u64, limit: Option<u64>, place: &str) -> Result<()> {
    match limit {
        Some(limit) if needed > limit => Err(Error::Input(format!(
            "grid.cells = {:?} does not fit in memory: it needs {} {place} {}; use fewer cells, a lower scheme.degree or more nodes",
            &case.grid.cells[..case.grid.dimensions],
            BinaryBytes(needed),
            BinaryBytes(limit)
        ))),
        _ => Ok(()),
    }
}

/// The memory that is free on this node, within the limit that a batch system or container has set.
fn node_memory() -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let kibibytes = read("/proc/meminfo".as_ref())
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:")?.split_whitespace().next()?.parse::<u64>().ok());
    let groups = read("/proc/self/cgroup".as_ref());
    let limits = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some(("/sys/fs/cgroup", group, "memory.max")),
        [_, "memory", group] => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
        _ => None,
    });
    let limits = limits.flat_map(|(root, group, file)| {
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders.filter_map(move |folder| read(&Path::new(root).join(folder).join(file)).trim().parse().ok())
    });
    limits.chain(kibibytes.map(|kibibytes| 1024 * kibibytes)).min()
}
