//! Files, numbers and signals that must not do harm or pass in silence.

use crate::desk::{Desk, SMALL};
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

const QUICK: &str = "--standard dvb-s --rate 1/2";

fn packets() -> Vec<u8> {
    (0..40).flat_map(|n| [&[0x47, 1, 0, 0x10 | (n % 16)][..], &[n; 184]].concat()).collect()
}

/// A desk with a stream, a signal and a profile.
fn furnished() -> Desk {
    let desk = Desk::new();
    desk.write("a.ts", packets());
    desk.write("p.toml", desk.succeeds(&format!("info {SMALL} --toml")).out);
    desk.succeeds(&format!("modulate {SMALL} --frames 1 -o s.cs16"));
    desk
}

fn shell_refuses(desk: &Desk, line: &str, message: &str) {
    let outcome = Desk::finish(desk.shell(line));
    assert!(outcome.status == Some(2) && outcome.err.contains(message), "{line}\n{}", outcome.err);
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    for signal in ["HUP", "INT", "QUIT", "TERM"] {
        for (trap, status) in [(format!("trap '' {signal};"), 0), (String::new(), 130)] {
            let desk = Desk::new();
            desk.write("job", format!("{trap} exec \"$1\" modulate {QUICK} -i - -o out"));
            std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_exciter"), desk.path().join("e"))
                .unwrap();
            let mut child = desk.start("sh", "job ./e");
            let mut pipe = child.stdin.take().unwrap();
            // The working folder shows that the handlers are in place.
            while desk.names().len() == 2 && child.try_wait().unwrap().is_none() {
                std::thread::yield_now();
            }
            Desk::finish(desk.shell(&format!("kill -{signal} {}", child.id())));
            if status == 0 {
                pipe.write_all(&packets()).unwrap();
                drop(pipe);
            }
            assert_eq!(Desk::finish(child).status, Some(status), "{trap} {signal}");
            assert_eq!(desk.names().len(), if status == 0 { 3 } else { 2 }, "{trap} {signal}");
        }
    }
}

#[test]
fn no_output_overwrites_an_input_under_any_of_its_names() {
    let desk = furnished();
    let originals = ["a.ts", "p.toml", "s.cs16"].map(|name| (name, desk.read(name)));
    for (name, link) in [("a.ts", "hard.ts"), ("p.toml", "hard.csv"), ("s.cs16", "hard.svg")] {
        fs::hard_link(desk.path().join(name), desk.path().join(link)).unwrap();
    }
    fs::create_dir(desk.path().join("set")).unwrap();
    desk.write("set/manifest.json", packets());
    for line in [
        "modulate --config p.toml -i - -o a.ts <a.ts",
        "modulate --config p.toml -i a.ts -o hard.ts",
        "modulate --config p.toml -i a.ts -o - >>a.ts",
        "modulate --config p.toml -i - -o - <a.ts >>hard.ts",
        "modulate --config - -o p.toml <p.toml",
        "remux --config p.toml -i - -o a.ts <a.ts",
        "remux --config hard.csv -i a.ts -o p.toml",
        "channel - --cn 9 -o s.cs16 <s.cs16",
        "measure s.cs16 --spectrum hard.svg",
        "measure s.cs16 --spectrum new.svg --constellation ./new.svg",
        "demodulate s.cs16 >>s.cs16",
        "inspect a.ts >>hard.ts",
        "info --config p.toml >>p.toml",
        "ber --config p.toml -o hard.csv",
        "cosim --config p.toml -i - --samples a.ts <a.ts",
        "cosim --config p.toml --vcd log --junit - >log",
        "vectors --standard dvb-s --rate 1/2 -i set/manifest.json -o set --force",
    ] {
        shell_refuses(&desk, &format!("$E {line}"), "would overwrite");
    }
    desk.refuses(&format!("remux {SMALL} -i a.ts --switch 1=p.toml -o p.toml"), "would overwrite");
    assert!(originals.iter().all(|(name, bytes)| desk.read(name) == *bytes));
    assert_eq!(desk.read("set/manifest.json"), packets());
}

#[test]
fn read_only_outputs_are_refused_even_with_force() {
    let desk = furnished();
    desk.succeeds(&format!("generate {QUICK} -o core"));
    let chmod = |name: &str, mode| {
        fs::set_permissions(desk.path().join(name), fs::Permissions::from_mode(mode)).unwrap();
    };
    let top = desk.read("core/rtl/exciter.v");
    for name in ["old.svg", "old.csv"] {
        desk.write(name, "old");
    }
    for (name, line) in [
        ("old.svg", format!("modulate {QUICK} -o old.svg")),
        ("old.svg", format!("remux {SMALL} -i a.ts -o old.svg")),
        ("old.svg", "channel s.cs16 -o old.svg".into()),
        ("old.svg", "measure s.cs16 --spectrum new.svg --constellation old.svg".into()),
        ("old.csv", format!("ber {QUICK} -o old.csv")),
        ("core", format!("modulate {QUICK} -o core/new")),
        ("core", format!("generate {SMALL} -o core --force")),
        ("core/rtl", format!("generate {SMALL} -o core --force")),
        ("core/files.f", format!("generate {SMALL} -o core --force")),
        // It would be removed, since the new core has no module of that name.
        ("core/rtl/exciter.v", format!("generate {QUICK} --name tx -o core")),
    ] {
        chmod(name, 0o555);
        desk.refuses(&line, &format!("{name} is read-only"));
        chmod(name, 0o755);
    }
    assert!(desk.read("old.svg") == b"old" && desk.read("core/rtl/exciter.v") == top);
}

#[test]
fn an_endless_run_goes_to_a_pipe_and_not_to_a_plain_file() {
    let desk = furnished();
    desk.refuses(&format!("modulate {QUICK} -i a.ts --loop -o out"), "give --frames");
    let line = format!("$E modulate {QUICK} -i a.ts --loop -o - | head -c 2000000 | wc -c");
    assert_eq!(Desk::finish(desk.shell(&line)).out.trim(), "2000000");
}

#[test]
fn every_command_checks_every_key_that_it_is_given() {
    let desk = furnished();
    let profile = String::from_utf8(desk.read("p.toml")).unwrap();
    let commands = [
        "info",
        "info --delays",
        "modulate -o out",
        "generate -o out",
        "cosim",
        "vectors -o out",
        "synth",
        "measure s.cs16",
        "remux -i a.ts -o out",
        "inspect a.ts",
        "demodulate s.cs16",
        "channel s.cs16 -o out",
        "ber",
        "explore --no-area",
    ];
    for (setting, message) in [
        ("network_id = nan", "network_id"),
        ("remote_key = -1", "remote_key"),
        ("services = ['1=z']", "layer \"z\""),
        ("sfn = '-5ms'", "sfn"),
        ("memory_kbit = inf", "memory_kbit"),
        ("live = 'perhaps'", "live"),
        ("name = 'a;b'", "cannot name"),
        ("gain = 99", "gain"),
        ("shift = 1e300", "shift"),
        ("twiddle_bits = 99", "twiddle"),
        ("rate = '1/2'", "--rate does not apply"),
    ] {
        desk.write("bad.toml", format!("{setting}\n{profile}"));
        commands
            .iter()
            .for_each(|line| desk.refuses(&format!("{line} --config bad.toml"), message));
    }
}

#[test]
fn a_part_of_a_profile_is_checked_as_far_as_it_goes() {
    let desk = furnished();
    for part in ["--mode 2", "--partial", "--layer 13:qpsk:1/2:16", "--standard dvb-t --alpha 4"] {
        desk.succeeds(&format!("channel s.cs16 {part} -o /dev/null"));
    }
    for (part, message) in [
        ("--mode 7", "mode \"7\""),
        ("--layer 13:qpsk:1/2:3", "I=3"),
        ("--standard dvb-t --alpha 3", "alpha"),
        ("--standard dvb-s --dac-bits 40", "DAC"),
        ("--oversample 0", "oversample"),
    ] {
        desk.refuses(&format!("channel s.cs16 {part} -o out"), message);
    }
}

#[test]
fn numbers_out_of_their_range_are_refused() {
    let desk = furnished();
    for (line, message) in [
        ("info --preset brazil --guard -1/4", "guard"),
        ("info --guard 1/4 --layer 13:qpsk:1/2:0 --mode -1", "mode \"-1\""),
        ("info --standard dvb-s --rate -1/2", "rate \"-1/2\""),
        ("demodulate s.cs16 --guard -1/4", "guard"),
        ("info --preset brazil --network-id nan", "network_id"),
        ("inspect a.ts --sample-rate -8M", "sample_rate"),
        ("measure s.cs16 --min-mer inf", "--min-mer"),
        ("channel s.cs16 --paths tu6 --doppler -5 -o out", "doppler"),
        ("channel s.cs16 --dtg -1 --impulse-cn 0 -o out", "1 to 6"),
        ("ber --preset brazil --target nan", "target"),
        ("budget --cable-loss -2", "--cable-loss"),
        ("budget --noise-figure -2", "--noise-figure"),
    ] {
        desk.refuses(line, message);
    }
}

#[test]
fn a_missing_folder_is_named() {
    let desk = furnished();
    for line in [
        "modulate --config p.toml -o no/such/out",
        "modulate --config p.toml -o no/such/",
        "remux --config p.toml -i a.ts -o no/such/out",
        "channel s.cs16 -o no/such/out.sigmf-data",
        "measure s.cs16 --spectrum no/such/out.svg",
        "ber --config p.toml -o no/such/out.csv",
        "cosim --config p.toml --junit no/such/out.xml",
    ] {
        desk.refuses(line, "the folder no/such");
    }
    desk.refuses("modulate --config p.toml -o a.ts/out", "a.ts is not a folder");
}

#[test]
fn a_cut_last_sample_is_warned_of_by_every_command_that_reads_samples() {
    let desk = furnished();
    desk.write("cut.cs16", [&desk.read("s.cs16")[..], &[1, 2, 3]].concat());
    for command in ["measure", "demodulate", "channel -o /dev/null"] {
        let warning = "warning: cut.cs16: the last cs16 sample is cut after 3 byte(s)";
        assert!(desk.run(&format!("{command} cut.cs16")).err.contains(warning), "{command}");
        assert!(!desk.run(&format!("{command} s.cs16")).err.contains("warning"), "{command}");
    }
}

#[test]
fn a_blocks_options_go_into_its_folder_and_only_into_commands_that_make_hardware() {
    let desk = furnished();
    desk.succeeds(&format!("generate {SMALL} --block ifft --natural-order --no-rotation -o core"));
    let manifest: serde_json::Value =
        serde_json::from_slice(&desk.read("core/manifest.json")).unwrap();
    let profile = &manifest["profile"];
    assert!(profile["block"] == "ifft" && profile["natural_order"] == true, "{profile}");
    desk.succeeds("generate --config core/profile.toml -o again");
    assert_eq!(desk.read("again/manifest.json"), desk.read("core/manifest.json"));
    for command in ["modulate -o out", "info", "measure s.cs16", "ber", "explore"] {
        desk.refuses(&format!("{command} --config core/profile.toml"), "the key `block`");
        desk.refuses(&format!("{command} {SMALL} --block ifft"), "unexpected argument");
    }
}
