//! AVX-512's eight lanes against AVX2's four, on any processor that has AVX2.

use super::kernels::Problem;
use super::setup::team_for;
use super::simulation::Simulation;
use crate::case::Case;
use crate::equations::{Euler, Pure};
use crate::parallel::Comm;
use crate::simd::{Avx2, Emulated512, InstructionSet, Lanes};

fn results<V: Lanes>(settings: &[&str]) -> (Vec<u64>, Vec<u8>, String) {
    let case =
        Case::load("double-mach", &[&["grid.cells=[77,19]", "scheme.degree=2"], settings].concat()).unwrap();
    let team = team_for(&case, &Comm::serial()).unwrap();
    let law = Euler::<2>(Pure(1.4));
    let kernels = Problem { case: &case, team: &team, set: InstructionSet::Avx2 }.for_points::<V, _, 3>(law);
    let mut simulation = Simulation::start_with(&case, team, [].into(), kernels).unwrap();
    simulation.advance_to(0.003).unwrap();
    let values = simulation
        .solution()
        .cells()
        .flat_map(|cell| (0..case.all_variables()).flat_map(move |v| cell.values(v)));
    (values.map(f64::to_bits).collect(), simulation.troubled().to_vec(), format!("{:?}", simulation.report()))
}

#[test]
#[cfg_attr(not(built_on_avx2), ignore = "needs AVX2")]
fn the_width_of_the_vectors_changes_no_bit() {
    for kind in ["auto", "multiwavelet", "outlier", "kxrcf", "harten"] {
        let positivity = if kind == "multiwavelet" { "fallback" } else { "scaling" };
        let settings = [&format!("indicator.kind={kind}")[..], &format!("scheme.positivity={positivity}")];
        assert!(results::<Avx2>(&settings) == results::<Emulated512>(&settings), "{kind}");
        let adaptive = [&settings[..], &["grid.cells=[152,36]", "grid.adapt=true"]].concat();
        assert!(
            !["auto", "multiwavelet"].contains(&kind)
                || results::<Avx2>(&adaptive) == results::<Emulated512>(&adaptive),
            "{kind}"
        );
    }
}

#[test]
#[cfg_attr(not(built_on_avx2), ignore = "needs AVX2")]
fn nor_does_it_with_a_body_an_axis_and_tracers() {
    let parts = [
        "grid.geometry=axisymmetric",
        "boundary.bottom=wall",
        "solid=[{where='hypot(x - 0.5, y - 0.3) < 0.15'}]",
    ];
    for more in [
        ["equations.tracers=['a']", "indicator.kind=auto", "grid.cells=[77,19]", "grid.adapt=false"],
        ["equations.tracers=['a','b']", "indicator.kind=auto", "grid.cells=[152,36]", "grid.adapt=true"],
        [
            "equations.tracers=['a','b']",
            "indicator.kind=multiwavelet",
            "grid.cells=[77,19]",
            "grid.adapt=false",
        ],
    ] {
        let settings = [&parts[..], &more, &["states.post.a=y < 0.4"]].concat();
        assert!(results::<Avx2>(&settings) == results::<Emulated512>(&settings), "{more:?}");
    }
}

#[test]
#[cfg_attr(not(built_on_avx2), ignore = "needs AVX2")]
fn nor_does_it_with_the_one_step_scheme() {
    let parts = [
        "equations.tracers=['a']",
        "states.post.a=y < 0.4",
        "solid=[{where='hypot(x - 0.5, y - 0.3) < 0.15'}]",
    ];
    for grid in [&["grid.cells=[77,19]"][..], &["grid.cells=[152,36]", "grid.adapt=true"]] {
        let settings = [&["time.scheme=hancock", "indicator.kind=auto"], grid, &parts].concat();
        assert!(results::<Avx2>(&settings) == results::<Emulated512>(&settings), "{grid:?}");
    }
}
