//! The same bits on any number of ranks, launched by a real mpirun, and on any instruction set.

mod common;

use common::solve::{largest_difference, one_state};
use common::{Run, case_file, dataset, expect_status, run_command, shocklet, snapshots, solution_bits};

/// Strong enough for the positivity limiter, with weak jumps and smooth parts too.
const GAS: &str = "density = 'if(x + y/2 < 0.6, 1, 0.05) + 0.001*(x > 0.9) + 0.01*sin(7*y)', \
                   velocity = [0.7, 'x - 0.4'], pressure = 'if((x - 0.3)^2 + (y - 0.5)^2 < 0.05, 10, 0.001)'";
const TUBE: &str =
    "density = 'if(x < 0.3, 1, 0.05) + 0.01*sin(7*x)', velocity = 0.7, pressure = 'if(x < 0.3, 10, 0.001)'";

/// Checks the snapshots and the history against those of one rank.
fn assert_same_bits(text: &str, settings: &[&str], rank_counts: &[usize]) {
    let file = case_file(text);
    let results = |ranks| {
        let run = Run::new(ranks, file.path().to_str().unwrap(), settings);
        (
            snapshots(run.path()).iter().map(|snapshot| solution_bits(snapshot)).collect::<Vec<_>>(),
            run.text("history.csv"),
        )
    };
    let alone = results(1);
    assert!(alone.0[1].1.iter().any(|&flag| flag != 0), "nothing is troubled with {settings:?}");
    for &ranks in rank_counts {
        assert!(results(ranks) == alone, "{ranks} ranks differ with {settings:?} on\n{text}");
    }
}

#[test]
fn even_and_odd_grids_with_walls_or_periodic() {
    let paper = ["indicator.kind=multiwavelet", "scheme.positivity=fallback", "scheme.degree=1"];
    for (cells, boundary, settings) in [
        ([24, 12], "periodic", &paper[..]),
        ([23, 13], "wall", &paper),
        ([20, 14], "wall", &[]),
        ([19, 17], "periodic", &[]),
    ] {
        assert_same_bits(&one_state(&cells, GAS, boundary, 0.02), settings, &[2, 3, 4, 6, 9]);
    }
}

#[test]
fn every_indicator_in_1d_and_2d() {
    for (kind, variables) in [
        ("auto", "density"),
        ("multiwavelet", "pressure"),
        ("outlier", "entropy"),
        ("kxrcf", "entropy"),
        ("harten", "entropy"),
        ("all", "density"),
    ] {
        let settings = [
            &format!("indicator.kind={kind}"),
            &format!("indicator.variables=['{variables}']"),
            "scheme.degree=1",
        ];
        assert_same_bits(&one_state(&[41, 37], GAS, "periodic", 0.004), &settings, &[6]);
        // Blocks of two cells are narrower than the reach of `auto` and `outlier`.
        assert_same_bits(&one_state(&[19], TUBE, "outflow", 0.02), &settings, &[9]);
    }
}

#[test]
fn the_other_schemes_and_laws() {
    let options = ["scheme.flux=hllc", "time.scheme=ssprk54", "scheme.degree=3", "equations.gravity=[0,-1]"];
    assert_same_bits(&one_state(&[11, 9], GAS, "given", 0.02), &options, &[4]);
    assert_same_bits(
        &one_state(&[17, 12], "u = 'x + y/2 < 0.5'", "outflow", 0.1),
        &["equations.kind=buckley-leverett"],
        &[6],
    );
}

#[test]
fn openings_pulses_deposits_and_an_equilibrium() {
    let air = "density = 'exp(1/(1 + y))', pressure = 'exp(1/(1 + y))'";
    for limiter in ["scheme.limiter=subcell", "scheme.limiter=moment"] {
        let settings = [
            limiter,
            "equations={ gravity = [0, '-1/(1 + y)^2'], equilibrium = 'given' }",
            "deposit=[{ at = [0.5, 0.5], energy = 1, radius = 0.2 }, { at = [1, 0], energy = 0.1 }]",
            "boundary.left={ kind = 'inlet', density = 2, velocity = ['abs(t - 0.01 - y/100) < 0.001', 0] }",
            "boundary.top={ kind = 'outlet', pressure = '1.6 + 0.1*x*sin(900*t)' }",
        ];
        assert_same_bits(&one_state(&[13, 10], air, "outflow", 0.03), &settings, &[6]);
    }
}

#[test]
fn subcells_with_the_papers_indicator() {
    let settings = ["scheme.limiter=subcell", "indicator.kind=multiwavelet", "scheme.degree=3"];
    assert_same_bits(&one_state(&[15, 11], GAS, "periodic", 0.01), &settings, &[4]);
}

#[test]
fn more_ranks_than_the_grid_can_use() {
    assert_same_bits(&one_state(&[5], TUBE, "wall", 0.02), &[], &[4]);
    assert_same_bits(&one_state(&[1, 5], GAS, "periodic", 0.02), &[], &[3]);
}

#[test]
#[cfg_attr(not(all(built_on_avx2, feature = "all-instruction-sets")), ignore = "needs two instruction sets")]
fn instruction_sets_agree() {
    let file = case_file(&one_state(&[23, 13], GAS, "wall", 0.002));
    let state = |set: &str| {
        let out = tempfile::tempdir().unwrap();
        let output = run_command(1, file.path().to_str().unwrap(), &[], out.path())
            .env("SHOCKLET_SIMD", set)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() || message.contains("is not available here"), "{message}");
        output.status.success().then(|| dataset::<f64>(&snapshots(out.path())[1], "state"))
    };
    let [baseline, avx2, avx512] = ["baseline", "avx2", "avx512"].map(state);
    assert!(avx512.is_none() || avx512 == avx2);
    assert!(largest_difference(&baseline.unwrap(), &avx2.unwrap()) < 1e-10);
    assert!(
        expect_status(shocklet(1).arg("bench").env("SHOCKLET_SIMD", "mmx"), 2).contains("SHOCKLET_SIMD=mmx")
    );
}

/// Blocks of at least 64×8 cells sweep their edges first, on any instruction set.
#[test]
fn blocks_that_sweep_their_edges_first() {
    let air = "equations={ gravity = [0, -1], equilibrium = { density = 'exp(-y)', pressure = 'exp(-y)' } }";
    for (cells, boundary, settings, ranks) in [
        (&[134, 36][..], "periodic", &["scheme.degree=1"][..], &[2, 4][..]),
        (&[135, 34], "wall", &["scheme.degree=1", "indicator.kind=multiwavelet"], &[4]),
        (&[300, 9], "outflow", &["indicator.kind=kxrcf", "scheme.limiter=subcell", air], &[3]),
        (&[70, 90], "periodic", &["scheme.degree=3", "time.max_steps=8"], &[3]),
    ] {
        assert_same_bits(&one_state(cells, GAS, boundary, 0.002), settings, ranks);
    }
    assert_same_bits(&one_state(&[301], TUBE, "periodic", 0.02), &[], &[3]);
}
