; Food is cleaned on the sink, and only then cooked on the stove.
(define (domain kitchen)
  ; Only what differs from manipulation/domain.pddl.
  (:requirements :strips :negative-preconditions)
  (:predicates
    (Sink ?r) (Stove ?r) (Cleaned ?b) (Cooked ?b))

  (:action clean
    :parameters (?b ?r)
    :precondition (and (Sink ?r) (On ?b ?r) (HandEmpty) (not (Cleaned ?b)))
    :effect (Cleaned ?b))

  (:action cook
    :parameters (?b ?r)
    :precondition (and (Stove ?r) (On ?b ?r) (HandEmpty) (Cleaned ?b) (not (Cooked ?b)))
    :effect (Cooked ?b)))
