; Picking and placing, where a camera must locate a body again after each move.
(define (domain regrasp)
  ; Only what differs from manipulation/domain.pddl.
  (:requirements :strips :negative-preconditions)
  (:predicates (Located ?b))

  (:action pick
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Supported ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtPose ?b ?p) (HandEmpty) (Located ?b))
    :effect (and (AtGrasp ?b ?g) (Holding ?b) (not (Located ?b))
                 (not (AtPose ?b ?p)) (not (On ?b ?r)) (not (HandEmpty))))

  (:action locate
    :parameters (?b)
    :precondition (and (Graspable ?b) (HandEmpty) (not (Located ?b)))
    :effect (Located ?b)))
