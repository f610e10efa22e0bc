//! Every program in `examples`.

use crate::harness::Folder;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// Each with its input and output.
const PLAIN: &[(&str, &[u8], &str)] = &[
    ("usm/answer.usd", b"", "42\n"),
    ("usm/countdown.usd", b"3", "3\n2\n1\n"),
    ("usm/factorial.usd", b"20", "2432902008176640000\n"),
    ("usm/factorial.usd", b"0", "1\n"),
    ("usm/collatz.usd", b"6", "6\n3\n10\n5\n16\n8\n4\n2\n1\n"),
    ("karma/hello.karma", b"", "Hi!\n"),
    ("karma/reverse.karma", b"stressed", "desserts\n"),
    ("slip/hello.slip", b"", "Hi!\n"),
    ("slip/powers.slip", b"", "1\n2\n4\n8\n16\n32\n64\n128\n256\n512\n"),
    ("slip/calculator.slip", b"1", "58\n"),
    ("slip/calculator.slip", b"2", "42\n"),
    ("soulmate/hello.sm", b"", "Hi\n"),
    ("soulmate/binary.sm", b"Hi", "01001000 01101001 \n"),
    ("soulmate/not.sm", b"\xbe", "A"),
    ("soulmate/increment.sm", b"G", "H"),
    ("soulmate/adder.sm", b"00100000000000000000000000000001", "10000000000000000000000000000100\n"),
    ("blarb/hello.blarb", b"", "Hello from Blarb\n"),
    ("blarb/factorial.blarb", b"", "2432902008176640000\n"),
    ("blarb/cat.blarb", b"piped", "piped"),
    ("blarb/wc.blarb", b" one  two\nthree\n", "2 3 16\n"),
    ("blarb/pipe.blarb", b"", "A line from the child\nIt exited with 7\n"),
];
/// These have tests of their own.
const OTHERS: [&str; 6] = [
    "karma/fibonacci-wide.karma",
    "blarb/copy.blarb",
    "blarb/server.blarb",
    "karma/triangle.karma",
    "slip/table.slip",
    "blarb/mandelbrot.blarb",
];

fn path(name: &str) -> String {
    format!("{FOLDER}/{name}")
}

#[test]
fn each_prints_what_it_should() {
    for (name, input, output) in PLAIN.iter().filter(|example| cfg!(unix) || example.0 != "blarb/pipe.blarb")
    {
        Folder::new().run_all(&[&path(name)], input).exits(0).prints(output);
        Folder::new().run(&[&path(name), "--pure-lib"], input).exits(0).prints(output);
    }
}

#[test]
fn none_is_left_out() {
    let folders = std::fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path());
    for file in
        folders.flat_map(|folder| std::fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path())
    {
        assert!(
            PLAIN.iter().map(|example| example.0).chain(OTHERS).any(|name| file.ends_with(name)),
            "{file:?}"
        );
    }
}

#[test]
fn fibonacci_needs_wide_values() {
    let ran = Folder::new().run_all(&["--dialect", "wide", &path(OTHERS[0])], "");
    assert!(ran.exits(0).text().starts_with("0\n1\n1\n2\n3\n5\n") && ran.text().ends_with("\n7778742049\n"));
}

fn draws(name: &str, lines: impl Iterator<Item = String>) {
    Folder::new()
        .run_all(&[&path(name)], "")
        .exits(0)
        .prints(lines.map(|line| line + "\n").collect::<String>());
}

#[test]
fn the_triangle_is_pascal_s_modulo_two() {
    let cell = |row: usize, column: usize| if row & column == column { "* " } else { "  " };
    draws(
        OTHERS[3],
        (0..16).map(|row| (0..=row).fold(" ".repeat(15 - row), |line, column| line + cell(row, column))),
    );
}

#[test]
fn the_table_multiplies() {
    draws(
        OTHERS[4],
        (1..10).map(|row| (1..10).map(|column| (row * column).to_string()).collect::<Vec<_>>().join("\t")),
    );
}

#[test]
fn the_mandelbrot_set_is_that_of_fixed_point_numbers() {
    let shade = |cx: i64, cy: i64| {
        let times = |a: i64, b: i64| (a * b) >> 12;
        let orbit = std::iter::successors(Some((0, 0)), |&(x, y)| {
            Some((times(x, x) - times(y, y) + cx, 2 * times(x, y) + cy))
        });
        let rounds = orbit.take(27).take_while(|&(x, y)| times(x, x) + times(y, y) < 4 << 12).count();
        char::from(b" .,:-=+*%#"[rounds / 3])
    };
    draws(
        OTHERS[5],
        (-4400..=4400).step_by(440).map(|cy| (-8400..2800).step_by(160).map(|cx| shade(cx, cy)).collect()),
    );
}

#[test]
fn cat_takes_files() {
    let folder = Folder::with("one", "1\n").and("two", "2\n");
    folder.run_all(&[&path("blarb/cat.blarb"), "two", "one"], "").exits(0).prints("2\n1\n");
    folder.run_all(&[&path("blarb/cat.blarb"), "one", "none"], "").exits(1).prints("1\n").says("cannot open");
}

#[test]
fn copy_copies() {
    let text = "many blocks ".repeat(20_000);
    let folder = Folder::with("from", &text);
    folder.run_all(&[&path(OTHERS[1]), "from", "to"], "").exits(0);
    assert_eq!(folder.read("to"), text);
}

#[test]
#[cfg(unix)]
fn the_server_answers_one_request() {
    let folder = Folder::new();
    let mut server = folder.command(&[&path(OTHERS[2]), "--timeout", "60s"]).spawn().unwrap();
    let port = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let mut client = TcpStream::connect((Ipv4Addr::LOCALHOST, port.parse().unwrap())).unwrap();
    client.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    let mut answer = String::new();
    client.read_to_string(&mut answer).unwrap();
    assert_eq!(
        answer,
        "HTTP/1.0 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 17\r\n\r\nHello from Blarb\n"
    );
    assert!(server.wait().unwrap().success());
}
