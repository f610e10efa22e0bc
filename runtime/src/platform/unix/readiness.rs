//! `poll` for any descriptor. macOS's own calls a terminal or other device invalid, but its `select` takes them.

use super::calls::outcome;
use libc::{c_int, fd_set, pollfd};
use std::{io, ptr};

/// The events that `select`'s three sets stand for.
const SETS: [i16; 3] = [libc::POLLIN | libc::POLLRDNORM, libc::POLLOUT | libc::POLLWRNORM, libc::POLLPRI];

/// Gives how many requests have an event. The time is in milliseconds, and has no end if it is negative.
pub fn poll(requests: &mut [pollfd], time: c_int) -> io::Result<i64> {
    let ready = plain_poll(requests, time)?;
    if requests.iter().any(is_refused) { poll_with_select(requests, time, plain_poll) } else { Ok(ready) }
}

fn plain_poll(requests: &mut [pollfd], time: c_int) -> io::Result<i64> {
    // SAFETY: the pointer is to as many `pollfd`s as are stated.
    outcome(unsafe { libc::poll(requests.as_mut_ptr(), requests.len() as _, time) })
}

fn can_be_selected(request: &pollfd) -> bool {
    // SAFETY: this command takes no pointer.
    (0..libc::FD_SETSIZE as c_int).contains(&request.fd)
        && unsafe { libc::fcntl(request.fd, libc::F_GETFD) } != -1
}

fn is_refused(request: &pollfd) -> bool {
    request.revents & libc::POLLNVAL != 0 && can_be_selected(request)
}

/// Waits in `select`, for requests that `poll` has just answered. Only `poll` can tell a hang-up, so it is
/// asked again about those that it takes.
fn poll_with_select(
    requests: &mut [pollfd],
    time: c_int,
    poll: impl Fn(&mut [pollfd], c_int) -> io::Result<i64>,
) -> io::Result<i64> {
    let is_any_ready = requests.iter().any(|request| request.revents != 0 && !is_refused(request));
    let sets = select(requests, if is_any_ready { 0 } else { time })?;
    poll(requests, 0)?;
    for request in requests.iter_mut().filter(|request| is_refused(request)) {
        // SAFETY: the descriptor is within a set's range.
        let found = SETS.iter().zip(&sets).filter(|&(_, set)| unsafe { libc::FD_ISSET(request.fd, set) });
        request.revents = found.fold(0, |all, (events, _)| all | events) & request.events;
    }
    Ok(requests.iter().filter(|request| request.revents != 0).count() as i64)
}

fn select(requests: &[pollfd], time: c_int) -> io::Result<[fd_set; 3]> {
    let mut limit = libc::timeval { tv_sec: (time / 1000) as _, tv_usec: (time % 1000 * 1000) as _ };
    let (limit, mut count) = (if time < 0 { ptr::null_mut() } else { &raw mut limit }, 0);
    // SAFETY: all-zero is an empty set, each descriptor is within a set's range, and all outlives the call.
    unsafe {
        let mut sets: [fd_set; 3] = std::mem::zeroed();
        for request in requests.iter().filter(|request| can_be_selected(request)) {
            count = count.max(request.fd + 1);
            let asked = SETS.iter().zip(&mut sets).filter(|&(events, _)| request.events & events != 0);
            asked.for_each(|(_, set)| libc::FD_SET(request.fd, set));
        }
        let [reading, writing, urgent] = &mut sets;
        outcome(libc::select(count, reading, writing, urgent, limit)).map(|_| sets)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;
    use std::os::fd::AsRawFd;

    #[test]
    fn a_descriptor_that_poll_refuses_is_still_answered_for() {
        let [(device, mut keys), (pipe, mut sender)] = [(); 2].map(|()| io::pipe().unwrap());
        let refusing = |requests: &mut [pollfd], time| {
            plain_poll(requests, time).inspect(|_| requests[0].revents = libc::POLLNVAL)
        };
        let ask = |time| {
            let mut requests =
                [&device, &pipe].map(|end| pollfd { fd: end.as_raw_fd(), events: libc::POLLIN, revents: 0 });
            refusing(&mut requests, 0).unwrap();
            (
                poll_with_select(&mut requests, time, refusing).unwrap(),
                requests.map(|request| request.revents),
            )
        };
        assert_eq!(ask(1), (0, [0, 0]));
        sender.write_all(b"a").unwrap();
        assert_eq!(ask(-1), (1, [0, libc::POLLIN]));
        keys.write_all(b"a").unwrap();
        assert_eq!(ask(-1), (2, [libc::POLLIN; 2]));
    }
}
