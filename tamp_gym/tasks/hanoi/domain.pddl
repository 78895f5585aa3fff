; The Tower of Hanoi. A disc is Stackable on a peg or a larger disc, and only a Clear one moves.
(define (domain hanoi)
  ; Only what differs from manipulation/domain.pddl.
  (:requirements :strips)
  (:predicates (Clear ?r))

  (:action pick
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Supported ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtPose ?b ?p) (HandEmpty) (Clear ?b))
    :effect (and (AtGrasp ?b ?g) (Holding ?b) (Clear ?r)
                 (not (AtPose ?b ?p)) (not (On ?b ?r)) (not (HandEmpty))))

  (:action place
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Placement ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtGrasp ?b ?g) (Clear ?r))
    :effect (and (AtPose ?b ?p) (On ?b ?r) (HandEmpty)
                 (not (AtGrasp ?b ?g)) (not (Holding ?b)) (not (Clear ?r)))))
