use super::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const LIST: &str = "// 0x00000000\n@10 47 1_F /* two\nlines */ xx\r\n0xA0 // last\n";

const ILA: &str = "\
Sample in Buffer,Sample in Window,TRIGGER,u/s_axis_tdata[7:0],u/s_axis_tvalid,u/m_axis_tdata[7:0],u/m_axis_tvalid,u/m_axis_tready,u/dac_i[13:0],u/dac_q[13:0]
Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,UNSIGNED,HEX,BINARY,SIGNED,HEX
0,0,1,10,1,10,0,1,-1,0001
1,1,0,11,0,11,1,0,-8192,1fff
2,2,0,12,1,12,1,1,2,3fff
";

const SIGNAL_TAP: &str = "\
Groups:
top:inst|rs:rs0|dout[1..0] =, top:inst|rs:rs0|dout[1], top:inst|rs:rs0|dout[0],  sign magnitude
level[7..0] =, a, b, c, d, e, f, g, h,  hex

Data:
time unit: ns, clk, top:inst|rs:rs0|dout[1..0], top:inst|rs:rs0|dout[1], top:inst|rs:rs0|dout[0], top:inst|rs:rs0|out_valid, level[7..0], 
0, X, X, X, X, X, XX, 
1, 1, -1, 1, 1, 1, 10, 
2, 0, -1, 1, 1, 1, 10, 
3, 1, 0, 0, 0, 0, 11, 
4, 0, 0, 0, 0, 0, 11, 
5, 1, -0, 1, 0, 1, 12, 
6, 0, -0, 1, 0, 1, 12, 
";

const DUMP: &str = "\
$timescale 1ns $end
$scope module tb $end
$var reg 1 ! clk $end
$var wire 8 # out_data [7:0] $end
$var wire 1 % out_valid $end
$scope module dut $end
$var wire 1 ! clk $end
$var wire 8 & out_data [7:0] $end
$upscope $end
$upscope $end
$enddefinitions $end
#0 $dumpvars 0! bx # x% b0 & $end
#5 b101 # 1% 1!
#10 0!
#15 bz1 # 1!
#20 0!
#25 1! b111 # 0%
#30 0!
#35 1!";

fn stage(block: &str) -> StageInfo {
    let config = exciter_config::Config::parse("standard = 'dvb-s'\nrate = '1/2'").unwrap();
    config.settings().unwrap().graph().run(block).unwrap().stages().remove(0)
}

fn read(bytes: &[u8], block: &str, choose: impl FnOnce(&mut Reading)) -> Result<Words> {
    let mut reading = Reading::default();
    choose(&mut reading);
    let stage = stage(block);
    Ok(Capture::parse(bytes.into(), "capture", &reading, &stage)?.words(&stage)?)
}

fn values(text: &str, data: Option<&str>) -> Vec<u64> {
    read(text.as_bytes(), "input", |reading| reading.names.data = data.map(Into::into))
        .unwrap()
        .values
}

fn refusal(text: &str) -> String {
    read(text.as_bytes(), "input", |_| ()).err().unwrap().to_string()
}

#[test]
fn a_list_has_comments_addresses_and_unknown_words() {
    assert_eq!(values(LIST, None), [0x47, 0x1F, UNKNOWN, 0xA0]);
    assert!(refusal("47\n@5 48").contains("line 2: @5 does not follow"));
    assert!(refusal("47\n\n4g").contains("line 3: \"4g\" is not a hex number"));
    assert!(refusal("// nothing").contains("no word"));
}

#[test]
fn the_ila_gives_the_words_of_a_handshake_in_each_columns_radix() {
    assert_eq!(values(ILA, None), [12]);
    assert_eq!(values(ILA, Some("s_axis_tdata[7:0]")), [0x10, 0x12]);
    assert_eq!(values(ILA, Some("!u/s_axis_tdata[4:1]")), [0b0111, 0b0110]);
    assert_eq!(values(&ILA.replace(',', ";"), None), [12]);
    assert!(refusal(&ILA.replace("2,2,0", "2,0,0")).contains("second window"));
    assert!(
        refusal(&ILA.replace("1,12,1", "1,256,1")).contains("line 5: 256 in decimal does not fit")
    );
}

#[test]
fn i_and_q_of_a_narrow_dac_go_to_the_top_of_their_lanes() {
    let words = read(ILA.as_bytes(), "output", |reading| {
        reading.names.valid = Some("none".into());
        reading.names.ready = Some("none".into());
    });
    assert_eq!(words.unwrap().values, [0x0004_FFFC, 0x7FFC_8000, 0xFFFC_0008]);
}

#[test]
fn signal_tap_gives_each_clock_once_and_a_bus_from_its_bits() {
    assert_eq!(values(SIGNAL_TAP, None), [3, 2]);
    assert_eq!(values(SIGNAL_TAP, Some("rs0|dout")), [3, 2]);
    assert_eq!(values(SIGNAL_TAP, Some("level")), [0x10, 0x11, 0x12]);
}

#[test]
fn a_table_without_radixes_is_read_only_if_its_digits_tell() {
    assert_eq!(values("A title\nvalid,data\n1,10\n0,ff\n1,11", None), [0x10, 0x11]);
    assert_eq!(values("# A, b\ntime,valid,data\n#N/A,1.0,dec\n2,1,1", None), [0xDEC, 1]);
    assert!(refusal("valid,data\n1,10\n1,11").contains("give --radix"));
    assert!(
        refusal("a_data,b_data\nff,ff")
            .contains("give --data NAME, since it could be any of a_data, b_data")
    );
}

#[test]
fn a_dump_is_read_just_before_each_rising_edge() {
    assert_eq!(values(DUMP, None), [5, UNKNOWN]);
    assert_eq!(values(DUMP, Some("dut.out_data")), [0, 0]);
    assert!(refusal(&DUMP.replace("clk", "tick")).contains("give --clock"));
}

#[test]
fn the_outputs_marks_are_compared_where_the_capture_has_room_for_them() {
    let absent = |bytes: &[u8], kind| {
        read(bytes, "output", |reading| reading.kind = Some(kind)).unwrap().absent
    };
    assert_eq!(absent(b"12345678", Kind::Hex), 3 << 32);
    assert_eq!(absent(b"012345678", Kind::Hex), 0);
    assert_eq!(absent(&[1, 2, 3, 4, 0, 0, 0, 0], Kind::Binary), 0);
    assert_eq!(absent(&[1, 2, 3, 4, 5, 6, 7, 8], Kind::Binary), 3 << 32);
    assert_eq!(absent(b"m_axis_tdata,m_axis_tlast\nabc,1", Kind::Csv), 1 << 32);
}

#[test]
fn no_mutation_of_a_capture_makes_a_reader_panic() {
    let pieces = [
        "\n",
        ",",
        "x",
        "-",
        "[",
        "]",
        "[0]",
        "[200:-9]",
        "99999999999999999999",
        "\"",
        "$end",
        "@",
        "/*",
        "é",
        "\0",
        " ",
    ];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let stages = ["input", "output"].map(stage);
    let mut outcomes = [0; 2];
    for text in [LIST, ILA, SIGNAL_TAP, DUMP].repeat(1500) {
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=bytes.len());
            let end = bytes.len().min(start + random.random_range(0..6_usize).pow(2) / 3);
            let piece = match random.random_range(0..3) {
                0 => vec![random.random()],
                1 => bytes[start..end].repeat(random.random_range(0..40)),
                _ => pieces[random.random_range(0..pieces.len())].into(),
            };
            bytes.splice(start..end, piece);
        }
        let stage = &stages[random.random_range(0..2)];
        outcomes[usize::from(Capture::parse(bytes, "", &Reading::default(), stage).is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
}
