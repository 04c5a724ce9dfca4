//! Bad input gets its line and its cause, and nothing is written.

use crate::common::solve::one_state;
use crate::common::{Run, assert_refused, expect_status, run_command};

#[test]
fn each_mistake_is_named_with_its_line() {
    let gas = one_state(&[8, 8], "density = 1, pressure = 1", "wall", 1.0);
    let tracers = |names: &str| format!("{gas}[equations]\ntracers = [{names}] # here");
    let round = |geometry: &str, range: &str| {
        let grid = format!(
            "geometry = '{geometry}'{}\ny = {range} # here",
            if range == "[0, 1]" { " # here" } else { "" }
        );
        gas.replace("y = [0, 1]", &grid)
    };
    for (ranks, text, cause) in [
        (1, format!("{gas}[output.probes]\na = [0.5, 1.1] # here"), "outside the grid"),
        (
            1,
            format!("{gas}[[solid]]\nwhere = 'x < 0.5'\n[output.probes]\na = [0.2, 1] # here"),
            "in a solid cell",
        ),
        (1, format!("{gas}[output.probes]\n'a,b' = [0.5, 1] # here"), "cannot be a name"),
        (
            3,
            format!("{gas}[scheme]\nsurface = 'staircase'\n[[solid]]\nwhere = 'x < 0.01' # here"),
            "covers no cell",
        ),
        (
            3,
            format!("{gas}[[solid]]\nwhere = 'hypot(x - 0.01, y - 0.01) < 0.005' # here"),
            "crosses no subcell",
        ),
        (
            3,
            format!("{gas}[[solid]]\nwhere = 'x < 0.5'\n[[solid]]\nwhere = 'x > 0.4' # here"),
            "cover every cell",
        ),
        (1, format!("{gas}[[solid]]\nwhere = 'x < t' # here"), "cannot move"),
        (
            2,
            format!("{gas}[[solid]]\nwhere = 'x < 0.5'\n[[deposit]]\nat = [0.1, 0.1] # here\nenergy = 1"),
            "solid",
        ),
        (1, round("axisymmetric", "[-1, 1]"), "cannot be negative"),
        (1, round("spherical", "[0, 1]"), "this is for 1D"),
        (1, tracers("'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i'"), "the limit is 8"),
        (1, tracers("'<a&b>'"), "cannot be a name"),
        (1, tracers("'../a'"), "cannot be a name"),
        (1, tracers("'=1+1'"), "cannot be a name"),
        (1, tracers("'Density'"), "already names something"),
        (1, tracers("'a', 'A'"), "already names something"),
        (2, gas.replace("1 }", "1, a = '2*x' } # here") + "[equations]\ntracers = ['a']", "from 0 to 1"),
        (2, gas.replace("use = 'given'", "from = 'absent.csv' # here"), "there is no file"),
    ] {
        assert_refused(ranks, &text, cause);
    }
}

#[test]
fn a_resume_keeps_the_bodies_the_geometry_the_tracers_and_the_probes() {
    let (cells, run) =
        ("grid.cells=[30,10]", Run::new(1, "forward-step", &["grid.cells=[30,10]", "time.max_steps=1"]));
    for change in [
        "solid.0.where=x > 0.7 and y < 0.2",
        "grid.geometry=axisymmetric",
        "equations.tracers=['a']",
        "output.probes.foot=[0,0]",
    ] {
        let text =
            expect_status(run_command(1, "forward-step", &[cells, change], run.path()).arg("--resume"), 2);
        assert!(text.contains(change.split(['=', '.']).next().unwrap()), "{text}");
    }
}
