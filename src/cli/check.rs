//! `shocklet check`.

use indicatif::BinaryBytes;

use super::cases::Selection;
use super::print;
use crate::case::{Adapt, Case};
use crate::grid::{Block, Partition};
use crate::output::disk_needed;
use crate::solver::{ViscousLimit, check_memory, first_grid, memory_needed, memory_of_patches};
use crate::{Result, World, import};

/// More blocks than this are summarised only.
const LISTED_BLOCKS: usize = 16;
/// The first grid of a finer case is estimated from one of about this many cells.
const SAMPLED_CELLS: f64 = 5e6;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    case: Selection,
    /// The number of ranks to plan for [default: as many as run this command]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    ranks: Option<u32>,
}

/// All that it prints is a case file, with the plan in comments.
pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    let case = args.case.load(world)?;
    let ranks = args.ranks.map_or(world.size(), |ranks| ranks as usize);
    let partition = Partition::new(&case.grid, ranks);
    let memory = case.adapt.map_or_else(|| memory_per_rank(&case, &partition, world), |_| Ok(0))?;
    let stride = import::diagnostics(&case, world.comm())?;

    let mut plan = match case.adapt {
        Some(adapt) => patches(&case, adapt, ranks, world)?,
        None => {
            let mut plan = blocks(&case, &partition, ranks);
            plan.extend(memory_lines(&case, "memory", memory, partition.ranks()));
            plan.push(format!("disk: {} for the snapshots", BinaryBytes(disk_needed(&case, None))));
            plan
        }
    };
    if let Some(viscosity) = &case.viscosity {
        let limit = ViscousLimit::new(&case, viscosity, import::open(&case, world.comm())?);
        plan.extend(viscous_lines(&world.comm().agree(limit)?));
    }
    if stride > 1 {
        plan.push(format!("the states were tried in one cell of every {stride} along each axis"));
    }
    let comments = plan.iter().fold(String::new(), |text, line| text + "# " + line + "\n");
    print(world, &format!("{}\n{comments}", case.resolved()));
    Ok(0)
}

fn viscous_lines(&ViscousLimit { steps, reynolds: [lowest, highest] }: &ViscousLimit) -> Vec<String> {
    let mut lines = vec![format!(
        "viscosity: at the start a cell has a Reynolds number of {lowest:.2e} to {highest:.2e}, with the speed of its fastest wave"
    )];
    lines.extend(steps.map(|[waves, viscous]| match viscous < waves {
        true => format!("  the viscosity sets the step: it allows {viscous:.2e}, and the waves {waves:.2e}"),
        false => format!("  the waves set the step: they allow {waves:.2e}, and the viscosity {viscous:.2e}"),
    }));
    lines
}

fn memory_lines(case: &Case, label: &str, each: u64, ranks: usize) -> Vec<String> {
    let total = each.saturating_mul(ranks as u64);
    let mut lines = vec![format!(
        "{label}: {} per rank and {} in all, besides MPI and HDF5",
        BinaryBytes(each),
        BinaryBytes(total)
    )];
    if check_memory(case, total).is_err() {
        lines.push("  that is more than this machine has, so the ranks need several nodes".into());
    }
    lines
}

/// Collective: the plan for an adaptive grid.
fn patches(case: &Case, adapt: Adapt, ranks: usize, world: &World) -> Result<Vec<String>> {
    let (grid, all) = (&case.grid, case.grid.cell_count());
    // The cells of a first grid lie along lines, so one that is n times as fine has about n times as many in 2D.
    let shrink = (all as f64 / SAMPLED_CELLS).powf(1.0 / grid.dimensions as f64).ceil() as usize;
    let counts = grid.cells[..grid.dimensions]
        .iter()
        .map(|count| count.div_ceil(shrink).next_multiple_of(2.max(1 << adapt.halvings)));
    let sampled = case.with(&[
        format!("grid.cells={:?}", counts.collect::<Vec<_>>()),
        format!("grid.adapt={{levels={},tolerance={:e}}}", adapt.halvings, adapt.tolerance),
    ])?;
    let tree = first_grid(&sampled, adapt, import::open(&sampled, world.comm())?, world.comm())?;
    let cells = (tree.cell_count * shrink.pow(grid.dimensions as u32 - 1))
        .max(all >> (grid.dimensions * adapt.halvings));
    let coarsest: Vec<_> =
        grid.coarsened(adapt.halvings).cells[..grid.dimensions].iter().map(usize::to_string).collect();
    let (about, share) = (if shrink > 1 { "about " } else { "" }, 100.0 * cells as f64 / all as f64);
    let mut lines = vec![
        format!("ranks: {ranks}"),
        format!("levels: 0 to {}, the coarsest of {} cells", adapt.halvings, coarsest.join(" x ")),
        format!("first grid: {about}{cells} cells, {share:.1}% of the finest"),
    ];
    for (label, cells) in [("memory of the first grid", cells), ("memory in the worst case", all)] {
        lines.extend(memory_lines(case, label, memory_of_patches(case, cells, ranks), ranks));
    }
    lines.push(format!("disk: at most {} for the snapshots", BinaryBytes(disk_needed(case, None))));
    Ok(lines)
}

/// Collective. The bytes that the largest block needs, if this machine can hold them.
pub(super) fn memory_per_rank(case: &Case, partition: &Partition, world: &World) -> Result<u64> {
    let largest = Block { start: [0; 2], cells: [0, 1].map(|axis| partition.extents(axis).1) };
    let bytes = memory_needed(case, &largest);
    world.comm().agree(check_memory(case, bytes)).map(|()| bytes)
}

fn blocks(case: &Case, partition: &Partition, ranks: usize) -> Vec<String> {
    let axes = |joint: &str, describe: &dyn Fn(usize) -> String| {
        (0..case.grid.dimensions).map(describe).collect::<Vec<_>>().join(joint)
    };
    let used = partition.ranks();
    let idle = if used < ranks { format!(", of which this grid can use {used}") } else { String::new() };
    let shape = axes(" x ", &|axis| partition.shape()[axis].to_string());
    let largest = axes(" x ", &|axis| partition.extents(axis).1.to_string());
    let mut lines =
        vec![format!("ranks: {ranks}{idle}"), format!("blocks: {shape}, of up to {largest} cells")];
    if (2..=LISTED_BLOCKS).contains(&used) {
        lines.extend((0..used).map(|rank| {
            let Block { start, cells } = partition.block(rank);
            let range = |axis: usize| {
                format!("{} {} to {}", ["x", "y"][axis], start[axis], start[axis] + cells[axis] - 1)
            };
            format!("  rank {rank}: cells {}", axes(", ", &range))
        }));
    }
    lines
}
