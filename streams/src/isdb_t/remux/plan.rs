//! Which service and PID goes to which layer, and under which number.

use super::source::Source;
use super::{Options, Rule, capacity};
use crate::Result;
use crate::psi::{CAT_PID, FIRST_FREE_PID, NIT_PID, ONE_SEG_PMT_PID, PAT_PID, Pmt, SDT_PID};
use exciter_config::isdb_t::RemuxError;
use exciter_golden::isdb_t::bts::iip;
use exciter_golden::isdb_t::{Modulation, Profile};
use exciter_golden::packet::NULL_PID;
use exciter_golden::tap::layer_letter;
use std::collections::{BTreeMap, BTreeSet};

/// The event tables for one-seg receivers (NBR 15603-2).
const ONE_SEG_EIT_PID: u16 = 0x27;
/// The share of the one-seg layer that a service may take if nobody chose it; tables and PCRs need the rest.
const ONE_SEG_SHARE: f64 = 0.85;

pub(super) struct Service {
    pub input: usize,
    /// Its number in its input, and in the BTS.
    pub program: u16,
    pub id: u16,
    pub layer: usize,
    pub pmt_pid: u16,
    /// A one-seg service's PCRs go on a PID of their own.
    pub one_seg_pcr_pid: Option<u16>,
}

#[derive(Clone, Copy)]
pub(super) struct Route {
    pub pid: u16,
    pub layer: usize,
}

pub(super) struct Plan {
    pub services: Vec<Service>,
    /// For each input, its layer if it is sent as it is, having no tables.
    pub verbatim: Vec<Option<usize>>,
    /// What was chosen, for the user to read.
    pub notes: Vec<String>,
    /// By input and PID; none for a PID that is left out.
    routes: BTreeMap<(usize, u16), Option<Route>>,
    taken: BTreeSet<u16>,
    pid_rules: Vec<Rule>,
    /// Where each input's PIDs go if they belong to no service.
    fallback: Vec<usize>,
    table_layers: Vec<usize>,
}

pub(crate) fn letter(layer: usize) -> char {
    layer_letter(layer).to_ascii_uppercase()
}

/// The rank of NBR 15608-1, Table 8: the lowest is the most robust.
pub(crate) fn fragility(profile: &Profile, layer: usize) -> impl Ord + use<> {
    let layer = profile.layers()[layer];
    (layer.modulation.bits(), layer.rate, layer.modulation != Modulation::Dqpsk)
}

/// The layers that carry the PAT, NIT and CAT (NBR 15608-1, Table 7).
pub(crate) fn table_layers(profile: &Profile) -> Vec<usize> {
    let most_robust =
        (0..profile.layers().len()).min_by_key(|&layer| fragility(profile, layer)).unwrap_or(0);
    if profile.partial() && most_robust != 0 { vec![0, most_robust] } else { vec![most_robust] }
}

fn rule_for(rules: &[Rule], input: usize, number: u16) -> Option<usize> {
    rules
        .iter()
        .rfind(|rule| rule.number == number && rule.input.is_none_or(|own| own == input))
        .map(|rule| rule.layer)
}

impl Plan {
    pub fn new(profile: &Profile, sources: &[Source], options: &Options) -> Result<Self> {
        let layers = profile.layers().len();
        let widest = (0..layers).max_by_key(|&layer| profile.packets_per_frame(layer)).unwrap_or(0);
        let one_each = sources.len() == layers;
        let fallback: Vec<usize> =
            (0..sources.len()).map(|input| if one_each { input } else { widest }).collect();
        let verbatim = sources
            .iter()
            .zip(&fallback)
            .map(|(source, &layer)| {
                (source.tables.pmts.is_empty() && options.pids.is_empty()).then_some(layer)
            })
            .collect();
        let mut plan = Self {
            services: Vec::new(),
            verbatim,
            notes: Vec::new(),
            routes: BTreeMap::new(),
            taken: [iip::PID, NULL_PID]
                .into_iter()
                .chain(ONE_SEG_PMT_PID..ONE_SEG_PMT_PID + 8)
                .collect(),
            pid_rules: options.pids.clone(),
            fallback,
            table_layers: table_layers(profile),
        };
        for (source, layer) in sources
            .iter()
            .zip(&plan.verbatim)
            .filter_map(|(source, layer)| Some((source, (*layer)?)))
        {
            plan.notes.push(format!(
                "{} has no program tables; its packets go to layer {} as they are",
                source.name(),
                letter(layer)
            ));
            plan.taken.extend(source.rates.keys().filter(|&&pid| pid >= FIRST_FREE_PID));
        }
        check_rules(&options.services, "service", layers, sources, |source, number| {
            source.tables.pmts.contains_key(&number)
        })?;
        check_rules(&options.pids, "PID", layers, sources, |source, number| {
            source.rates.contains_key(&number)
                || source.tables.pmts.values().any(|(_, pmt)| pmt.pids().any(|pid| pid == number))
        })?;
        plan.place_services(profile, sources, options, one_each)?;
        for n in 0..plan.services.len() {
            let (input, program) = (plan.services[n].input, plan.services[n].program);
            let (source, Service { id, layer, .. }) = (&sources[input], &plan.services[n]);
            let (name, renamed) = (
                source.tables.name(program).map(|name| format!(" {name:?}")),
                (*id != program).then(|| format!(" as service {id}")),
            );
            let head = format!(
                "service {program}{} of {} goes to layer {}{}",
                name.unwrap_or_default(),
                source.name(),
                letter(*layer),
                renamed.unwrap_or_default()
            );
            let (layer, mut pids) = (*layer, Vec::new());
            for pid in source.tables.pmts[&program].1.pids().collect::<BTreeSet<_>>() {
                pids.extend(plan.route(profile, sources, input, pid).map(|route| {
                    let (moved, elsewhere) = (
                        (route.pid != pid).then(|| format!(" as {:#06x}", route.pid)),
                        (route.layer != layer)
                            .then(|| format!(" in layer {}", letter(route.layer))),
                    );
                    format!(
                        "{pid:#06x}{}{}",
                        moved.unwrap_or_default(),
                        elsewhere.unwrap_or_default()
                    )
                }));
            }
            plan.notes.push(format!(
                "{head}: PMT {:#06x}, PIDs {}",
                plan.services[n].pmt_pid,
                pids.join(", ")
            ));
        }
        Ok(plan)
    }

    fn place_services(
        &mut self,
        profile: &Profile,
        sources: &[Source],
        options: &Options,
        one_each: bool,
    ) -> Result<()> {
        let of_input = |(input, source): (usize, &Source)| {
            let service = |(&program, (pmt_pid, pmt)): (&u16, &(u16, Pmt))| {
                let rate: f64 = pmt
                    .pids()
                    .collect::<BTreeSet<_>>()
                    .iter()
                    .filter_map(|pid| source.rates.get(pid))
                    .sum();
                let by_pmt = (profile.partial() && pmt_pid & !7 == ONE_SEG_PMT_PID).then_some(0);
                (
                    input,
                    program,
                    rate,
                    rule_for(&options.services, input, program)
                        .or(one_each.then_some(input))
                        .or(by_pmt),
                )
            };
            source.tables.pmts.iter().map(service).collect::<Vec<_>>()
        };
        let mut found: Vec<_> = sources.iter().enumerate().flat_map(of_input).collect();

        // The smallest of several services is the one-seg one, if it is known to fit. The others go, the largest
        // first, to whichever layer has the most room.
        let mut order: Vec<usize> = (0..found.len()).collect();
        order.sort_by(|&a, &b| found[b].2.total_cmp(&found[a].2));
        let needs_one_seg = profile.partial()
            && found.len() > 1
            && found.iter().all(|service| service.3 != Some(0));
        if let Some(&smallest) = order.iter().rfind(|&&n| {
            needs_one_seg
                && found[n].3.is_none()
                && (f64::MIN_POSITIVE..ONE_SEG_SHARE * capacity(profile, 0)).contains(&found[n].2)
        }) {
            found[smallest].3 = Some(0);
        }
        for n in order {
            let room = |layer: usize| {
                capacity(profile, layer)
                    - found
                        .iter()
                        .filter(|service| service.3 == Some(layer))
                        .map(|service| service.2)
                        .sum::<f64>()
            };
            found[n].3 = found[n].3.or((usize::from(profile.partial())..profile.layers().len())
                .max_by(|&a, &b| room(a).total_cmp(&room(b))));
        }

        for &(input, program, _, layer) in &found {
            let (layer, own_pid) = (layer.unwrap_or(0), sources[input].tables.pmts[&program].0);
            let one_seg = profile.partial() && layer == 0;
            let pmt_pid = |id: u16| ONE_SEG_PMT_PID + id % 8;
            let clashes = |id: u16| {
                self.services
                    .iter()
                    .any(|other| other.id == id || (one_seg && other.pmt_pid == pmt_pid(id)))
            };
            let free = (program..=u16::MAX).chain(1..program).find(|&id| {
                !clashes(id) && (id == program || found.iter().all(|other| other.1 != id))
            });
            let id = free.ok_or(RemuxError::OneSegFull)?;
            let (pmt_pid, one_seg_pcr_pid) = if one_seg {
                (pmt_pid(id), Some(self.claim(ONE_SEG_PMT_PID - 8 + id % 8)))
            } else {
                (self.claim(own_pid), None)
            };
            self.services.push(Service { input, program, id, layer, pmt_pid, one_seg_pcr_pid });
        }
        Ok(())
    }

    /// `wanted` if it is free, else the next PID that is.
    fn claim(&mut self, wanted: u16) -> u16 {
        (wanted.max(FIRST_FREE_PID)..NULL_PID)
            .chain(FIRST_FREE_PID..wanted)
            .find(|&pid| self.taken.insert(pid))
            .unwrap_or(wanted)
    }

    /// Where a PID of an input goes. Tables that are written anew, and null packets, go nowhere.
    pub fn route(
        &mut self,
        profile: &Profile,
        sources: &[Source],
        input: usize,
        pid: u16,
    ) -> Option<Route> {
        if let Some(layer) = self.verbatim[input] {
            return Some(Route { pid, layer });
        }
        if let Some(&route) = self.routes.get(&(input, pid)) {
            return route;
        }
        let source = &sources[input];
        let owners = self.services.iter().filter(|service| {
            service.input == input
                && source.tables.pmts[&service.program].1.pids().any(|own| own == pid)
        });
        let of_service = owners
            .map(|service| service.layer)
            .min_by_key(|&layer| (layer != 0 || !profile.partial(), fragility(profile, layer)));
        let of_table = (pid == CAT_PID || pid == ONE_SEG_EIT_PID).then_some(self.table_layers[0]);
        let layer = rule_for(&self.pid_rules, input, pid)
            .or(of_service)
            .or(of_table)
            .unwrap_or(self.fallback[input]);
        let route = match pid {
            _ if [PAT_PID, NIT_PID, SDT_PID, NULL_PID].contains(&pid)
                || (of_service.is_none() && source.tables.is_pmt(pid)) =>
            {
                None
            }
            _ if pid >= FIRST_FREE_PID || of_service.is_some() => {
                Some(Route { pid: self.claim(pid), layer })
            }
            _ if self.taken.insert(pid) => Some(Route { pid, layer }),
            _ => {
                self.notes.push(format!(
                    "PID {pid:#06x} of {} is left out: another input already has that table",
                    source.name()
                ));
                None
            }
        };
        if let Some(route) = route.filter(|_| of_service.is_none()) {
            self.notes.push(format!(
                "PID {pid:#06x} of {} belongs to no service, and goes to layer {} as {:#06x}",
                source.name(),
                letter(layer),
                route.pid
            ));
        }
        *self.routes.entry((input, pid)).or_insert(route)
    }

    /// The number in the BTS of a PID that has been routed.
    pub fn renumbered(&self, input: usize, pid: u16) -> u16 {
        self.routes.get(&(input, pid)).copied().flatten().map_or(pid, |route| route.pid)
    }
}

fn check_rules(
    rules: &[Rule],
    what: &'static str,
    layers: usize,
    sources: &[Source],
    has: impl Fn(&Source, u16) -> bool,
) -> Result<()> {
    for &Rule { input, number, layer } in rules {
        if layer >= layers {
            return Err(RemuxError::NoSuchLayer { what, number, layer: letter(layer) }.into());
        }
        if !sources
            .iter()
            .enumerate()
            .any(|(n, source)| input.is_none_or(|own| own == n) && has(source, number))
        {
            let of = |source: &Source| {
                (source.name().into(), source.tables.pmts.keys().copied().collect())
            };
            let services = sources.iter().map(of).collect();
            return Err(RemuxError::NotInInput { what, number, services }.into());
        }
    }
    Ok(())
}
