; Picking and placing, where a camera must locate a body again after each move.
(define (domain regrasp)
  (:requirements :strips :negative-preconditions)
  (:predicates
    (Graspable ?b) (Stackable ?b ?r) (Grasp ?b ?g) (Pose ?b ?p) (Supported ?b ?p ?r)
    (Placement ?b ?p ?r) (Room ?b ?p ?g) (Base ?b ?p ?g ?q) (Contact ?c) (Kin ?b ?p ?g ?c)
    (Motion ?c ?t)
    (AtPose ?b ?p) (On ?b ?r) (AtGrasp ?b ?g) (Holding ?b) (HandEmpty) (Located ?b))

  (:action pick
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Supported ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtPose ?b ?p) (HandEmpty) (Located ?b))
    :effect (and (AtGrasp ?b ?g) (Holding ?b) (not (Located ?b))
                 (not (AtPose ?b ?p)) (not (On ?b ?r)) (not (HandEmpty))))

  (:action place
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Placement ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtGrasp ?b ?g))
    :effect (and (AtPose ?b ?p) (On ?b ?r) (HandEmpty)
                 (not (AtGrasp ?b ?g)) (not (Holding ?b))))

  (:action locate
    :parameters (?b)
    :precondition (and (Graspable ?b) (HandEmpty) (not (Located ?b)))
    :effect (Located ?b)))
