//! Bad input gets its line and its cause.

use crate::common::solve::one_state;
use crate::common::{assert_refused, case_file, expect_status, shocklet};
use crate::gases::GASES;

#[test]
fn each_mistake_is_named_with_its_line() {
    let gas = one_state(&[8, 8], "density = 1, pressure = 1", "wall", 1.0);
    let with = |lines: &str| format!("{gas}{lines}");
    let viscous = |side: &str| {
        with("[equations]\nviscosity = 1").replace("top = 'wall'", &format!("top = {side} # here"))
    };
    for (text, cause) in [
        (with("[equations]\nviscosity = -1 # here"), "from 0 up"),
        (with("[equations]\nviscosity = 'x' # here"), "temperature"),
        (with("[equations]\nviscosity = '0.5 - temperature' # here"), "not negative"),
        (with("[equations]\nviscosity = 1\nprandtl = 0 # here"), "positive"),
        (with("[equations]\nviscosity = 1 # here\n[scheme]\ndegree = 0"), "degree"),
        (
            with("[equations]\nviscosity = 1").replace("[time]", "[time]\nscheme = 'hancock' # here"),
            "viscosity",
        ),
        (with("[source]\nenergy = 1").replace("[time]", "[time]\nscheme = 'hancock' # here"), "source"),
        (gas.replace("top = 'wall'", "top = 'no-slip' # here"), "equations.viscosity"),
        (viscous("{ kind = 'no-slip', velocity = [0, 1] }"), "slide along itself"),
        (viscous("{ kind = 'no-slip', temperature = -1 }"), "positive"),
        (with("[source]\nenergi = 1 # here"), "energy"),
        (with("[source]\nenergy = 'fuel' # here"), "fuel"),
        (with("[source]\nmomentum = [1, 2, 3] # here"), "2"),
        (with("[formulas]\na = 'a + 1' # here"), "itself"),
        (
            with("[formulas]\na = 'pressure'")
                .replace("density = 1, pressure = 1 }", "density = 'a', pressure = 1 } # here"),
            "pressure",
        ),
        (gas.replace("1 }", "1, temperature = 1 } # here"), "two of"),
        (gas.replace("1 }", "1, air = 1 } # here") + GASES, "first"),
        (with(GASES).replace("'5/3'", "1 # here"), "above 1"),
        (with(GASES) + "[equations]\ngamma = 1.4 # here", "[[gas]]"),
        (with(GASES) + "[scheme]\nlimiter = 'moment' # here", "gamma"),
    ] {
        assert_refused(1, &text, cause);
    }
}

#[test]
fn check_says_when_viscosity_sets_the_step() {
    let file = case_file(&one_state(&[10], "density = 2, pressure = '2/1.4'", "wall", 1.0));
    let check = |viscosity: &str| {
        expect_status(shocklet(1).arg("check").arg(file.path()).args(["--set", viscosity]), 0)
    };
    let [thick, thin] = ["equations.viscosity=0.1", "equations.viscosity=1e-4"].map(check);
    assert!(thick.contains("viscosity sets") && thick.contains("Reynolds number of 2.00e0 "), "{thick}");
    assert!(thin.contains("waves set") && thin.contains("Reynolds number of 2.00e3 "), "{thin}");
}
