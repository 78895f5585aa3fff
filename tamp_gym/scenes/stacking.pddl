; Picking and placing where bodies stand on movable ones. The region on a body has the body's name.
; A body is Loaded until what started on it is taken off, and Covered while what was put on it stays.
; Only Loaded bars a place, since a table takes any number of bodies.
(define (domain stacking)
  ; Only what differs from manipulation/domain.pddl.
  (:requirements :strips :negative-preconditions)
  (:predicates (Loaded ?r) (Covered ?r))

  (:action pick
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Supported ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtPose ?b ?p) (HandEmpty) (not (Loaded ?b)) (not (Covered ?b)))
    :effect (and (AtGrasp ?b ?g) (Holding ?b) (not (Loaded ?r)) (not (Covered ?r))
                 (not (AtPose ?b ?p)) (not (On ?b ?r)) (not (HandEmpty))))

  (:action place
    :parameters (?b ?r ?p ?g ?c ?t)
    :precondition (and (Placement ?b ?p ?r) (Kin ?b ?p ?g ?c) (Motion ?c ?t)
                       (AtGrasp ?b ?g) (not (Loaded ?r)))
    :effect (and (AtPose ?b ?p) (On ?b ?r) (HandEmpty) (Covered ?r)
                 (not (AtGrasp ?b ?g)) (not (Holding ?b)))))
