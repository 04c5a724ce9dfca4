//! The user's own sources, mild and stiff.

use crate::common::solve::{fluid, means, one_state, solve, start, total, values};
use crate::common::{case_file, expect_status, run_command};
use crate::{assert_below, largest};

/// One step of chemistry with γ = 1.2, a heat release of 50 and an activation energy of 20 is stable.
#[test]
fn a_detonation_runs_at_the_chapman_jouguet_speed() {
    let speed = 12.2_f64.sqrt() + 11.0_f64.sqrt();
    // The steady wave's specific volume and pressure where some fuel is left.
    let state = |fuel: f64| {
        let volume =
            (1.2 * (1.0 + speed * speed) - (speed * speed - 1.2) * fuel.sqrt()) / (2.2 * speed * speed);
        (volume, 1.0 + speed * speed * (1.0 - volume))
    };
    // The distances behind the shock at which the fuel has halved once, twice and so on, for a rate constant of 1.
    let (parts, mut depths) = (200, vec![0.0]);
    for n in 0..30 * parts {
        let (volume, pressure) = state(0.5_f64.powf((n as f64 + 0.5) / parts as f64));
        depths.push(
            depths[n] + speed * volume * (20.0 / (pressure * volume)).exp() * 2.0_f64.ln() / parts as f64,
        );
    }
    let (constant, mut rows) =
        (depths[parts], vec!["300,1,0,1,1".to_owned(), "40.000001,1,0,1,1".to_owned()]);
    for (n, depth) in depths.iter().enumerate().chain([(99 * parts, &(100.0 * constant))]) {
        let fuel = 0.5_f64.powf(n as f64 / parts as f64);
        let (volume, pressure) = state(fuel);
        rows.push(format!(
            "{},{},{},{pressure},{fuel}",
            40.0 - depth / constant,
            1.0 / volume,
            speed * (1.0 - volume)
        ));
    }
    rows.reverse();
    let table = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    std::fs::write(&table, format!("x,density,velocity,pressure,fuel\n{}\n", rows.join("\n"))).unwrap();
    let case = one_state(&[2400], "density = 1, pressure = 1", "outflow", 28.0)
        .replace("use = 'given'", &format!("from = {:?}", table.path()))
        + &format!(
            "[formulas]\nrate = '{constant}*density*fuel*exp(-20/temperature)'\n[source]\nfuel = '-rate'\nenergy = '50*rate'"
        );
    for degree in [1, 2] {
        let mut simulation = start(
            &case,
            &format!("grid.x=[0,240] equations.gamma=1.2 equations.tracers=['fuel'] scheme.degree={degree}"),
        );
        // The fuel that is left tells where the front is. The gas ahead of it burns by itself, but only by 1e-5.
        let [early, late] = [14.0, 28.0].map(|time| {
            simulation.advance_to(time).unwrap();
            total(&simulation, 3, 0)
        });
        assert_below("the detonation's speed", (early - late) / 14.0 / speed - 1.0, 5e-3);
    }
}

#[test]
fn a_stiff_reaction_keeps_the_step_the_bounds_and_the_totals() {
    let state = "density = '1 + 0.5*sin(2*pi*x)', velocity = 0.5, pressure = 1, a = '0.8*(abs(x - 0.5) < 0.3)', b = '0.2*(x < 0.6)'";
    for (cells, body) in
        [(&[50][..], ""), (&[20, 12], ""), (&[20, 12], "[[solid]]\nwhere = 'hypot(x - 0.5, y - 0.5) < 0.2'")]
    {
        let state = state.replace("0.5,", if cells.len() == 2 { "[0.5, 0]," } else { "0.5," });
        let (case, a) = (one_state(cells, &state, "periodic", 0.1) + body, cells.len() + 2);
        for degree in 0..4 {
            let settings =
                format!("scheme.degree={degree} equations.tracers=['a','b','c'] time.scheme=ssprk3");
            let plain = solve(&case, &settings).simulation;
            for rate in ["1e3*density*a*b", "1e9*density*a*b", "1e6*density*sqrt(a*b)"] {
                let settings =
                    format!("{settings} formulas.rate={rate} source={{a='-rate',b='-rate',c='2*rate'}}");
                let simulation = solve(&case, &settings).simulation;
                assert!(simulation.steps() <= plain.steps() + 1, "{settings}");
                let [found, inert] = [&simulation, &plain].map(|it| [0, 1, 2].map(|n| total(it, a + n, 0)));
                let drifts =
                    [found[0] - found[1] - (inert[0] - inert[1]), found[2] - 2.0 * (inert[1] - found[1])];
                assert!(largest(drifts) < 1e-11, "{settings}: {drifts:?}");
                for cell in fluid(&simulation).filter(|cell| !cell.is_cut()) {
                    assert!(
                        (a..a + 3).all(|v| cell
                            .values(v)
                            .zip(cell.values(0))
                            .all(|(it, density)| (0.0..=density).contains(&it))),
                        "{settings}"
                    );
                }
                // A fifth of the gas between x = 0.2 and 0.6 is b, which has enough of a to react with.
                assert!(found[2] > 0.14, "{settings}: {found:?}");
            }
        }
    }
}

/// The moment limiter acts after the source, when a polynomial's density and fuel may be negative at some points.
#[test]
fn a_reaction_at_a_strong_contact_leaves_no_negative_fuel() {
    let state = "density = 'if(x < 0.37, 5.56e-3, 1e-4)', velocity = '-3.33*(x > 0.37)', pressure = 'if(x < 0.37, 0.163, 2.03e-3)', a = '1e-4*(x < 0.37)'";
    for cells in 38..46 {
        let settings = "scheme.limiter=moment indicator.kind=multiwavelet equations.gamma=3 equations.tracers=['a'] source.a=-1e4*density*a";
        let mut simulation = start(&one_state(&[cells], state, "outflow", 1.0), settings);
        for _ in 0..10 {
            simulation.step_towards(1.0).unwrap();
            assert!(values(&simulation, 3).into_iter().all(|fuel| fuel >= 0.0), "{cells} cells");
        }
    }
}

#[test]
fn stiff_cooling_and_drag_reach_their_equilibrium() {
    let case = one_state(&[40], "density = '1 + 3*(x < 0.5)', velocity = 2, pressure = 5", "periodic", 0.05);
    let settings = "source={momentum='-1e8*density*velocity',energy='-1e7*density*(temperature^4-1)'}";
    let simulation = solve(&case, settings).simulation;
    let [density, momentum, energy] = [0, 1, 2].map(|v| means(&simulation, v));
    assert!(simulation.steps() < 20);
    assert_below("the momentum", largest(momentum), 1e-3);
    assert_below(
        "the temperature",
        largest(energy.iter().zip(density).map(|(energy, density)| 0.4 * energy / density - 1.0)),
        1e-2,
    );
}

/// The mixture's energy stays as it is, while its heat capacity becomes helium's.
#[test]
fn a_gas_that_turns_into_another_takes_on_its_gamma() {
    for rate in [3.0, 1e6] {
        let case = one_state(&[8], "density = 1, pressure = 1", "periodic", 1.0) + crate::gases::GASES;
        let simulation =
            solve(&case, &format!("source.helium={rate}*density*(1-helium) time.dt=1e-3")).simulation;
        let helium = 1.0 - f64::exp(-rate);
        let exact = (2.5 * (1.0 - helium) + 1.5 * 7.0 * helium) / (1.0 + 6.0 * helium);
        let heat_capacities = values(&simulation, 3).into_iter().zip(values(&simulation, 4));
        assert_below(
            "1/(γ − 1)",
            largest(heat_capacities.map(|(product, volume)| product / volume / exact - 1.0)),
            if rate < 10.0 { 1e-6 } else { 1e-2 },
        );
    }
}

#[test]
fn a_scalar_law_keeps_its_order() {
    let case = one_state(&[8], "u = 'exp(-2*t)*sin(2*pi*(x - t))'", "periodic", 0.5);
    for degree in 1..3 {
        let [coarse, fine] = [32, 64].map(|cells| {
            let law = "equations.kind=advection equations.velocity=1 exact.use=given source.u=-2*u";
            solve(&case, &format!("{law} scheme.degree={degree} grid.cells={cells}")).error()
        });
        assert!((coarse / fine).log2() > f64::from(degree) + 0.8, "degree {degree}: {coarse} and {fine}");
    }
}

/// The gas is at rest, so its waves alone would allow steps that miss the pulse.
#[test]
fn a_short_and_narrow_pulse_is_not_missed() {
    let case = one_state(&[256], "density = 1, pressure = 1e-4", "wall", 0.6);
    for adapts in [false, true] {
        let source = "source.energy=1e-4*exp(-((t-0.5)/0.01)^2-((x-0.43)/0.01)^2)/(pi*1e-4)";
        let simulation = solve(&case, &format!("{source} grid.adapt={adapts}")).simulation;
        assert_below("the energy added", total(&simulation, 2, 0) / 3.5e-4 - 1.0, 1e-3);
    }
}

#[test]
fn a_source_that_empties_a_cell_is_named_with_the_place() {
    let (case, folder) = (
        case_file(&one_state(&[10, 10], "density = 1, pressure = 1", "wall", 1.0)),
        tempfile::tempdir().unwrap(),
    );
    let patch = "(abs(x-0.75)<0.05)*(abs(y-0.25)<0.05)";
    for (n, source) in
        ["energy=-1e4*PATCH", "density=-1e4*PATCH", "energy=-1e4*PATCH/temperature", "energy=sqrt(-PATCH)"]
            .into_iter()
            .enumerate()
    {
        let setting = format!("source.{}", source.replace("PATCH", patch));
        let text = expect_status(
            &mut run_command(
                1 + n % 2,
                case.path().to_str().unwrap(),
                &[&setting],
                &folder.path().join(n.to_string()),
            ),
            1,
        );
        assert!(["source", "0.75", "0.25"].iter().all(|part| text.contains(part)), "{text}");
    }
}
