//! Tests of both phases, the questions and the program, against independent answers.

mod brute_force;
mod cluster;
mod commands;
mod corpus;
mod crashes;
mod damage;
mod exploring;
mod faulty_disk;
mod known_answers;
mod manual;
mod mpi;
mod naive;
mod objectives;
mod old_stores;
mod optimising;
mod pages;
mod plain_net;
mod plants;
mod questions;
mod random_nets;
mod random_plants;
mod searches;
mod shop_files;
mod status;
mod support;
mod traps;
